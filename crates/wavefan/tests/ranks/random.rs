//! Random cases that use every feature of a mesh, with seams wherever they happen to fall.

use fastrand::Rng;

struct Draw {
    random: Rng,
    axes: &'static [&'static str],
}

impl Draw {
    fn within(&mut self, low: f64, high: f64) -> f64 {
        ((low + (high - low) * self.random.f64()) * 1000.0).round() / 1000.0
    }

    fn one_in(&mut self, count: usize) -> bool {
        self.random.usize(..count) == 0
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    /// A ball or a half space.
    fn region(&mut self, size: f64) -> String {
        let (axes, is_ball) = (self.axes, size < 0.3 || self.random.bool());
        let mut term = |axis: &&str| {
            let (centre, slope) = (self.within(0.0, 1.0), self.within(-1.0, 1.0));
            if is_ball { format!("({axis} - {centre})^2") } else { format!("({slope})*({axis} - {centre})") }
        };
        let sum = axes.iter().map(&mut term).collect::<Vec<_>>().join(" + ");
        format!("{sum} < {}", if is_ball { self.within(0.2 * size, size).powi(2) } else { 0.0 })
    }

    /// The region of a piece. Most follow the faces of these `cells`, since the mean of a cut cell is slow to find.
    fn piece(&mut self, cells: &[usize], size: f64) -> String {
        if cells.len() == 2 && self.one_in(20) {
            return self.region(size);
        }
        let axes = self.axes.iter().zip(cells).map(|(axis, &count)| {
            let start = (self.within(-0.2, 0.9) * count as f64).round();
            let end = start + (self.within(0.2, 1.6) * size * count as f64).ceil();
            format!("{axis} > {start}/{count} and {axis} < {end}/{count}")
        });
        axes.collect::<Vec<_>>().join(" and ")
    }

    /// A smooth function between -1 and 1.
    fn wave(&mut self) -> String {
        let terms =
            self.axes.iter().map(|axis| format!("{}*{axis}", self.random.u8(0..3))).collect::<Vec<_>>();
        format!("sin(2*pi*({}) + {})", terms.join(" + "), self.within(0.0, 6.0))
    }

    /// The keys of a state. A `harsh` one is thin, cold and fast.
    fn state(&mut self, system: &str, harsh: bool) -> String {
        let ripple = if self.one_in(3) { format!("*(1 + 0.3*{})", self.wave()) } else { String::new() };
        let (fastest, decades) = if harsh { (4.0, 6.0) } else { (1.0, 1.0) };
        let [first, second] = [(); 2].map(|()| 10_f64.powf(-self.within(0.0, decades)));
        let speed = if self.one_in(3) { 0.0 } else { fastest };
        let names = &["u", "v", "w"][..self.axes.len()];
        let velocity: Vec<_> =
            names.iter().map(|name| format!("{name} = {:?}", self.within(-speed, speed))).collect();
        match system {
            "euler" => {
                format!("rho = \"{first:e}{ripple}\", p = {:e}, {}", first * second, velocity.join(", "))
            }
            "shallow-water" if harsh && self.one_in(3) => "h = 0, u = 0".into(),
            "shallow-water" => format!("h = \"{first:e}{ripple}\", {}", velocity.join(", ")),
            _ => format!("u = \"{}{ripple}\"", self.within(-1.0, 1.0)),
        }
    }

    fn side(&mut self, system: &str, end: usize) -> String {
        let rate = self.within(0.01, 0.2) * [1.0, -1.0][end];
        match (self.random.u8(0..9), system) {
            (0..=2, _) => "\"wall\"".into(),
            (3, _) => format!("{{ kind = \"inflow\", {} }}", self.state(system, false)),
            (4, "euler") if self.axes.len() == 2 => {
                "{ kind = \"pressure\", p = \"0.3 + 0.2*sin(20*t)\" }".into()
            }
            (4, "shallow-water") => format!("{{ kind = \"flow\", rate = {rate} }}"),
            (5, _) => {
                let region = format!("{} + t", self.region(0.5));
                format!(
                    "[{{ where = \"{region}\", kind = \"inflow\", {} }}, \"wall\"]",
                    self.state(system, false)
                )
            }
            _ => "\"outflow\"".into(),
        }
    }
}

pub fn case(seed: u64) -> String {
    let mut draw = Draw { random: Rng::with_seed(seed), axes: &["x", "y"] };
    let system =
        draw.pick(&["euler", "euler", "euler", "euler", "shallow-water", "shallow-water", "burgers"]);
    if system != "shallow-water" && draw.one_in(4) {
        draw.axes = &["x", "y", "z"];
    }
    let (dimensions, is_harsh) = (draw.axes.len(), draw.random.bool());
    let (mut keys, mut source, mut is_layered) = (vec![format!("name = \"{system}\"")], "", false);
    let is_cylindrical = system == "euler" && dimensions == 2 && draw.one_in(5);
    keys.extend(is_cylindrical.then(|| "geometry = \"cylindrical\"".into()));
    let gravity: Vec<f64> =
        (0..dimensions).map(|_| if draw.random.bool() { draw.within(-0.3, -0.1) } else { 0.0 }).collect();
    match (system, draw.random.u8(0..8)) {
        ("euler", 0 | 1) => {
            keys.push(format!("acceleration = {gravity:?}"));
            is_layered = draw.random.bool();
        }
        ("euler", 2) => {
            source = draw.pick(&[
                "energy = \"rho*x*sin(200*t*y)^2\"",
                "mass = \"0.1*y\"",
                "energy = \"-30*p*x\"",
                "momentum_x = \"rho*v\", momentum_y = \"-rho*u*x\"",
            ])
        }
        ("euler", 3) => keys.push("gamma = 3, p_inf = 0.1".into()),
        ("shallow-water", choice) => {
            keys.push("gravity = 1".into());
            let beds = [format!("0.2*{}", draw.wave()), "0.3*y".into(), "0.1*(x > 0.37)".into()];
            keys.extend(beds.get(usize::from(choice) / 2).map(|bed| format!("bed = \"{bed}\"")));
            keys.extend(draw.one_in(3).then(|| "manning = \"0.1 + 0.1*x\"".into()));
            source = if draw.one_in(5) { "mass = \"0.1*(x - 0.3)\"" } else { "" };
        }
        _ => {}
    }

    // One long axis lets a rank's surrounds end inside the mesh.
    let (long, [short, most]) = (draw.random.usize(..2 * dimensions), [[40, 240], [13, 110]][dimensions - 2]);
    let cells: Vec<usize> =
        (0..dimensions).map(|axis| draw.random.usize(2..if axis == long { most } else { short })).collect();
    let extents: Vec<_> = draw.axes.iter().map(|axis| format!("{axis} = [0, 1]")).collect();
    let mut text = format!(
        "system = {{ {} }}\ngrid = {{ {}, cells = {cells:?} }}\n",
        keys.join(", "),
        extents.join(", ")
    );
    let mut pieces: Vec<String> = (0..draw.random.usize(usize::from(!is_layered)..4))
        .map(|_| {
            format!(
                "{{ where = \"{}\", {} }}",
                draw.piece(&cells, if is_layered { 0.1 } else { 0.5 }),
                draw.state(system, is_harsh)
            )
        })
        .collect();
    pieces.push(if is_layered {
        let height: Vec<_> =
            gravity.iter().zip(draw.axes).map(|(pull, axis)| format!("({pull})*{axis}")).collect();
        format!(
            "{{ rho = \"exp({0})\", p = \"exp({0})\", u = \"{1}*{2}\" }}",
            height.join(" + "),
            draw.pick(&[0.0, 0.01]),
            draw.wave()
        )
    } else {
        format!("{{ {} }}", draw.state(system, is_harsh))
    });
    text += &format!("initial = [{}]\n", pieces.join(", "));
    if system != "burgers" && draw.one_in(3) {
        let solids: Vec<_> = (0..3).map(|_| format!("{{ where = \"{}\" }}", draw.region(0.2))).collect();
        text += &format!("solid = [{}]\n", solids.join(", "));
    } else if draw.random.bool() {
        let gauges: Vec<Vec<f64>> = (0..3)
            .map(|_| (0..dimensions).map(|_| draw.pick(&[0.0, 0.25, 0.5, 0.7, 1.0])).collect())
            .collect();
        text += &format!("output = {{ gauges = {gauges:?} }}\n");
    }
    let (name, solver) = (
        draw.pick(&["godunov", "grp2", "grp3", "grp5", "grp5"]),
        draw.pick(&["auto", "auto", "auto", "exact", "acoustic"]),
    );
    let end = draw.within(3.0, 9.0) * if is_harsh { 0.25 } else { 1.0 } / *cells.iter().max().unwrap() as f64;
    text += &format!(
        "scheme = {{ name = \"{name}\", solver = \"{solver}\" }}\ntime = {{ end = {end} }}\nsource = {{ {source} }}\n[boundary]\n"
    );
    for (axis, names) in
        [["left", "right"], ["bottom", "top"], ["back", "front"]].iter().enumerate().take(dimensions)
    {
        let is_radial = is_cylindrical && axis == 0;
        let is_periodic = !is_radial && draw.one_in(3);
        for (end, name) in names.iter().enumerate() {
            let side = match draw.side(system, end) {
                _ if is_periodic => "\"periodic\"".into(),
                _ if is_radial && end == 0 => "\"wall\"".into(),
                side if system == "burgers" => side.replace("wall", "outflow"),
                side => side,
            };
            text += &format!("{name} = {side}\n");
        }
    }
    text
}
