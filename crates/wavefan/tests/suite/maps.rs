//! What `wavefan plot` draws of a mesh, judged by its pixels.

use crate::plots::pixels;
use crate::support::*;

type Colour = [u8; 3];

/// The ends of viridis and of ColorBrewer's red and blue.
const LOWEST: Colour = [68, 1, 84];
const HIGHEST: Colour = [253, 231, 37];
const REDDEST: Colour = [103, 0, 31];
const SOLID: Colour = [140, 147, 160];

/// Runs `case` into the folder `here`. It is gas between walls that takes no step, unless it says otherwise.
fn stored(case: &str) -> Shell {
    let usual = ["system = { name = 'euler' }", "boundary.all = 'wall'", "time.end = 0"];
    let missing = usual.into_iter().filter(|line| !case.contains(&line[..4]));
    let shell = Shell::new();
    shell.write("case.toml", missing.chain([case]).collect::<Vec<_>>().join("\n"));
    shell.expect(0, "run case.toml --out here");
    shell
}

/// The left, right, top and bottom of the pixels in areas of a colour that are wider and higher than a colour
/// bar or an entry of the legend.
fn bounds(width: usize, frame: &[Colour], is_wanted: impl Fn(Colour) -> bool) -> Option<[f64; 4]> {
    const LEAST: usize = 17;
    // How far the colour reaches to the left, and upwards from each column.
    let (mut run, mut columns) = (0, vec![0; width]);
    let around = frame.iter().enumerate().filter_map(|(place, &colour)| {
        let (x, y) = (place % width, place / width);
        run = if is_wanted(colour) { run + 1 } else { 0 };
        columns[x] = if run >= LEAST { columns[x] + 1 } else { 0 };
        (columns[x] >= LEAST).then(|| [x + 1 - LEAST, x + 1, y + 1 - LEAST, y + 1].map(|end| end as f64))
    });
    around.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1]), a[2].min(b[2]), a[3].max(b[3])])
}

fn near(wanted: Colour) -> impl Fn(Colour) -> bool {
    move |colour| (0..3).all(|part| colour[part].abs_diff(wanted[part]) <= 2)
}

/// Draws a plot, and gives the bounds of each colour.
fn find<const N: usize>(shell: &Shell, flags: &str, colours: [Colour; N]) -> [Option<[f64; 4]>; N] {
    let (width, frames) = pixels(shell, shell.expect(0, &format!("plot here {flags}")).trim());
    colours.map(|colour| bounds(width, &frames[0], near(colour)))
}

/// Checks the ranges of a part of a frame, as shares of its width and its height from the bottom left.
#[track_caller]
fn assert_covers(part: Option<[f64; 4]>, whole: Option<[f64; 4]>, shares: [f64; 4]) {
    let (part, [left, right, top, bottom]) = (part.unwrap(), whole.unwrap());
    let (x, y) = (|share| left + share * (right - left), |share| bottom + share * (top - bottom));
    let expected = [x(shares[0]), x(shares[1]), y(shares[3]), y(shares[2])];
    assert!(
        part.iter().zip(expected).all(|(got, wanted)| (got - wanted).abs() < 2.5),
        "{part:?} {expected:?}"
    );
}

#[test]
fn a_map_has_true_proportions_with_y_upwards_and_solids_in_grey() {
    for cells in ["[40, 8]", "[1600, 160]"] {
        let shell = stored(&format!(
            "grid = {{ x = [0, 10], y = [0, 1], cells = {cells} }}
            initial = [
                {{ where = 'x > 1 and x < 3 and y > 0.5 and y < 0.75', rho = 2, u = 2, v = 0, p = 1 }},
                {{ rho = 1, u = -1, v = 0, p = 1 }},
            ]
            solid = [{{ where = 'x > 6 and x < 7 and y < 0.5' }}]"
        ));
        let [whole, dense, solid] = find(&shell, "--variable rho", [LOWEST, HIGHEST, SOLID]);
        let [left, right, top, bottom] = whole.unwrap();
        assert!(((right - left) / (bottom - top) - 10.0).abs() < 0.15);
        assert_covers(dense, whole, [0.1, 0.3, 0.5, 0.75]);
        assert_covers(solid, whole, [0.6, 0.7, 0.0, 0.5]);
        assert_eq!(
            find(&shell, "--variable u", [REDDEST, HIGHEST]).map(|part| part.is_some()),
            [true, false]
        );
    }
}

#[test]
fn slices_cut_a_box_where_they_are_asked_to() {
    // So many cells along x that those of a slice across it are read one by one.
    for cells in [8, 520] {
        let shell = stored(&format!(
            "grid = {{ x = [0, 1], y = [0, 1], z = [0, 1], cells = [{cells}, 8, 16] }}
            initial = [
                {{ where = 'x > 0.75 and y > 0.25 and y < 0.5 and z > 0.125 and z < 0.25', rho = 2, u = 0, v = 0, w = 0, p = 1 }},
                {{ rho = 1, u = 0, v = 0, w = 0, p = 1 }},
            ]"
        ));
        let (x, y, z) = ([0.75, 1.0], [0.25, 0.5], [0.125, 0.25]);
        for (slice, across, up) in [("z=0.2", x, y), ("y=0.3", x, z), ("X=1", y, z)] {
            let [whole, dense] = find(&shell, &format!("--variable rho --slice {slice}"), [LOWEST, HIGHEST]);
            assert_covers(dense, whole, [across[0], across[1], up[0], up[1]]);
        }
        assert_eq!(find(&shell, "--variable rho", [HIGHEST]), [None]);
        assert_eq!(shell.expect(0, "plot here --slice y=0.3,z=0.2 --slice z"), "here/plot.png\n");
        for (slice, cause) in [
            ("z=2", "from 0 to 1"),
            ("r=1", "one of x, y, z"),
            ("z=nan", "from 0 to 1"),
            ("x,y,z", "leave one"),
        ] {
            assert!(shell.expect(2, &format!("plot here --slice {slice}")).contains(cause), "{slice}");
        }
    }
}

#[test]
fn schlieren_shows_a_slope_and_not_the_edge_of_a_solid() {
    let shell = stored(
        "grid = { x = [0, 1], y = [0, 1], cells = [400, 8] }
        initial = [{ rho = '1 + min(max(x, 0.25), 0.5)', u = 0, v = 0, p = 1 }]
        solid = [{ where = 'x > 0.75' }]",
    );
    let [black, solid] = find(&shell, "--schlieren", [[0; 3], SOLID]);
    let frame = solid.map(|[_, right, top, bottom]| [right - (bottom - top), right, top, bottom]);
    assert_covers(black, frame, [0.2525, 0.4975, 0.0, 1.0]);
    let flagged = shell.read("here/plot.png");
    shell.expect(0, "plot here --variable schlieren");
    assert!(flagged == shell.read("here/plot.png"));
    shell.expect(0, "run sod --out tube");
    assert!(shell.expect(2, "plot tube --schlieren").contains("two or three dimensions"));
}

#[test]
fn dry_land_shows_its_terrain_above_the_shore() {
    let shell = stored(
        "system = { name = 'shallow-water', bed = 'y' }
        grid = { x = [0, 1], y = [0, 1], cells = [4, 20] }
        initial = [{ level = 0.75, u = 0, v = 0 }]",
    );
    shell.expect(0, "plot here --variable h");
    let (width, frames) = pixels(&shell, "here/plot.png");
    let land = bounds(width, &frames[0], |[red, _, blue]| red > blue).unwrap();
    let water = bounds(width, &frames[0], |[red, _, blue]| red < blue).unwrap();
    assert_covers(Some(land), Some([water[0], water[1], land[2], water[3]]), [0.0, 1.0, 0.75, 1.0]);
    let red = |row: f64| frames[0][row as usize * width + width / 2][0];
    assert!(red(land[2] + 5.0) < red(land[3] - 5.0));
}

#[test]
fn an_animation_keeps_its_colours_and_a_diagram_follows_the_shock() {
    // A shock enters at speed 1/2, and at t = 2 leaves only the highest value.
    let shell = stored(
        "system = { name = 'burgers' }
        grid = { x = [0, 1], y = [0, 0.5], cells = [200, 2] }
        initial = [{ where = 'x < 0.25', u = 1 }, { u = 0 }]
        boundary = { all = 'periodic', left = 'outflow', right = 'outflow' }
        time.end = 2
        output = { every = 0.25, gauges = [[0.5, 0.25]] }",
    );
    assert!(!shell.read("here/gauges.png").is_empty());
    shell.expect(0, "plot here --animate");
    let (width, frames) = pixels(&shell, "here/animation.png");
    let [left, right, ..] = bounds(width, &frames[8], near(HIGHEST)).unwrap();
    for (index, frame) in frames.iter().enumerate() {
        let share = (bounds(width, frame, near(HIGHEST)).unwrap()[1] - left) / (right - left);
        assert!((share - (0.25 + index as f64 / 8.0).min(1.0)).abs() < 0.015, "{index}: {share}");
    }
    let [behind, ahead] = find(&shell, "--xt", [HIGHEST, LOWEST]).map(Option::unwrap);
    assert!(((ahead[0] - behind[0]) / (behind[1] - behind[0]) - 0.25).abs() < 0.015);
    assert!(((behind[3] - ahead[2]) / (behind[3] - behind[2]) - 1.375 / 2.0).abs() < 0.015);
}
