//! What `wavefan plot` draws, judged by its pixels.

use crate::support::*;

/// The width, and the colours of each frame of a PNG.
pub fn pixels(shell: &Shell, name: &str) -> (usize, Vec<Vec<[u8; 3]>>) {
    let mut reader = png::Decoder::new(std::io::Cursor::new(shell.read(name))).read_info().unwrap();
    let (width, count) =
        (reader.info().width, reader.info().animation_control.map_or(1, |control| control.num_frames));
    let mut frame = |_| {
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut bytes).unwrap();
        bytes.as_chunks().0.to_vec()
    };
    (width as usize, (0..count).map(&mut frame).collect())
}

/// The mean column and row of the pixels of one colour.
fn centre_of(colour: [u8; 3], width: usize, frame: &[[u8; 3]]) -> [f64; 2] {
    let places: Vec<usize> = (0..frame.len()).filter(|&place| frame[place] == colour).collect();
    assert!(places.len() > 20, "{colour:?} is missing");
    let mean = |of: &dyn Fn(usize) -> usize| {
        places.iter().map(|&place| of(place) as f64).sum::<f64>() / places.len() as f64
    };
    [mean(&|place| place % width), mean(&|place| place / width)]
}

const WATER_COLOUR: [u8; 3] = [198, 226, 243];
const BED_COLOUR: [u8; 3] = [222, 205, 172];

#[test]
fn water_is_drawn_over_its_bed_and_moves_in_the_animation() {
    let shell = Shell::new();
    shell.expect(0, "run thacker --cells 100 --set time.end=1 --set output.every=0.125 --out here");
    let (width, at_end) = pixels(&shell, "here/plot.png");
    let [column, row] = centre_of(WATER_COLOUR, width, &at_end[0]).map(|place| place as usize);
    let down: Vec<_> = at_end[0].iter().skip(column).step_by(width).collect();
    assert!(
        *down[row] == WATER_COLOUR
            && down[row..].contains(&&BED_COLOUR)
            && !down[80..row].contains(&&BED_COLOUR)
    );
    let files = shell.json("plot here --animate --time 0.25 --variable LEVEL")["files"].clone();
    assert_eq!(files, serde_json::json!(["here/plot.png", "here/animation.png"]));
    let (width, frames) = pixels(&shell, "here/animation.png");
    let places: Vec<f64> = frames.iter().map(|frame| centre_of(WATER_COLOUR, width, frame)[0]).collect();
    // The lake swings like a pendulum, from one bank to the other in this time.
    assert_eq!(places.len(), 9);
    for (frame, place) in places.iter().enumerate() {
        let swing = 0.5 - 0.5 * (std::f64::consts::PI * frame as f64 / 8.0).cos();
        assert!(((place - places[0]) / (places[8] - places[0]) - swing).abs() < 0.03, "{places:?}");
    }
    assert!(
        (centre_of(WATER_COLOUR, width, &pixels(&shell, "here/plot.png").1[0])[0] - places[2]).abs() < 3.0
    );
}

#[test]
fn an_xt_diagram_shows_the_path_of_a_shock() {
    let shell = Shell::new();
    let shock = "--set initial=[{until=0.25,u=1},{u=0}] --set grid={x=[0,1],cells=400} --set boundary={left='outflow',right='outflow'}";
    shell.expect(
        0,
        &format!("run burgers {shock} --set time.end=1 --set output.every=0.01 --no-plot --out here"),
    );
    assert_eq!(shell.expect(0, "plot here --xt"), "here/xt.png\n");
    let (width, image) = pixels(&shell, "here/xt.png");
    let count = |row: &[[u8; 3]], is_high: bool| {
        row[..width - 110]
            .iter()
            .filter(
                |&&[red, green, blue]| if is_high { red > 240 && blue < 60 } else { green < 20 && blue > 70 },
            )
            .count() as f64
    };
    let shares: Vec<f64> = image[0]
        .chunks(width)
        .filter(|row| count(row, true) > 50.0)
        .map(|row| count(row, true) / (count(row, true) + count(row, false)))
        .collect();
    for (row, share) in shares.iter().enumerate() {
        assert!((share - (0.75 - 0.5 * row as f64 / shares.len() as f64)).abs() < 0.02);
    }
    assert!(shares.len() > 300 && !shell.path("here/plot.png").exists());
}

#[test]
fn gauges_are_drawn_in_their_order_and_a_duct_shows_its_shape() {
    let shell = Shell::new();
    shell.expect(0, "run nozzle-shock --set output.gauges=[0.1,0.6] --out here");
    let (width, image) = pixels(&shell, "here/plot.png");
    assert!(
        centre_of([238; 3], width, &image[0])[0] > 0.5 * width as f64
            && shell.path("here/gauges.png").exists()
    );
    for (variable, is_first_higher) in [("p", true), ("mach", false)] {
        shell.expect(0, &format!("plot here --gauges --variable {variable} --out pictures"));
        let (width, image) = pixels(&shell, "pictures/gauges.png");
        let [first, second] =
            [[0, 114, 178], [213, 94, 0]].map(|colour| centre_of(colour, width, &image[0])[1]);
        assert_eq!(first < second, is_first_higher);
    }
}

#[test]
fn neither_deep_water_nor_a_point_blast_hides_the_flow() {
    let shell = Shell::new();
    // The share of a picture that has a colour.
    let share = |name: &str, is_meant: &dyn Fn([u8; 3]) -> bool| {
        let image = pixels(&shell, name).1.swap_remove(0);
        image.iter().filter(|&&pixel| is_meant(pixel)).count() as f64 / image.len() as f64
    };
    let water = "run dam-break --no-plot --force --out here --set grid={x=[0,400],cells=100}";
    let spillway = "--set system.bed=max(100-0.5*x,0) --set initial=[{level=20,q=0}] --set time.end=60 \
                    --set boundary={left={kind='inflow',h=0.5,u=3},right={kind='level',level=20}}";
    shell.expect(0, &format!("{water} {spillway} --set output.every=2"));
    shell.expect(0, "plot here --xt --variable u");
    assert!(share("here/xt.png", &|pixel| pixel == BED_COLOUR) < 0.05);

    let swell =
        "--set system.bed=x-4000 --set initial=[{level='0.5*exp(-(x/20-10)^2)',u=0}] --set time.end=0.1";
    shell.expect(0, &format!("{water} {swell}"));
    for (flags, has_bed) in [("", true), ("--variable level", false)] {
        shell.expect(0, &format!("plot here {flags}"));
        assert_eq!(share("here/plot.png", &|pixel| pixel == BED_COLOUR) > 0.0, has_bed);
    }

    shell.expect(0, "run sedov --no-plot --force --out here --set output.every=0.05");
    shell.expect(0, "plot here --xt --variable p");
    assert!(share("here/xt.png", &|[red, green, blue]| red < 70 && green > 40 && blue > 100) > 0.02);
}

#[test]
fn odd_runs_are_drawn_and_bad_requests_are_refused() {
    let shell = Shell::new();
    shell.write("<b>&雨.toml", shell.expect(0, "cases sod"));
    for run in [
        "sod --cells 1",
        "sod --set time.end=0",
        "123 --set initial.0.u=-9",
        "brio-wu --cells 30",
        "<b>&雨.toml",
    ] {
        shell.expect(0, &format!("run {run} --set output.gauges=[0] --out here --force"));
        assert_eq!(shell.expect(0, "plot here --xt --gauges --animate --time 0").lines().count(), 4);
    }
    shell.expect(0, "run sod --out here --force --no-plot");
    assert!(!shell.path("here/xt.png").exists());
    for (arguments, words) in [
        ("nowhere", "no such folder"),
        (".", "no solution.nc"),
        ("here --gauges --xt", "no gauge"),
        ("here --time 3", "from 0 to 2"),
        ("here --time nan", "from 0 to 2"),
        ("here --variable T", "rho, u, p, c, mach, e"),
    ] {
        assert!(shell.expect(2, &format!("plot {arguments}")).contains(words), "{arguments}");
    }
    assert!(!shell.path("here/xt.png").exists());
}
