//! Case files and tables as people save them, and frames and gauges.

use crate::support::*;
use wavefan::Method::Grp3;

const CASE: &str = "# Düse\n[system]\nname = \"euler\"\narea = { file = \"area.csv\" }\n[grid]\nx = [0, 1]\ncells = 30\n\
    [[initial]]\nrho = 1.0e-1\nu = 0\np = 1\n[boundary]\nleft = \"wall\"\nright = { kind = \"pressure\", p = { file = \"back.csv\" } }\n[time]\nend = 0.2\n";
const AREA: &str = "x,area\n0,2\n0.25,1.25\n0.5,1\n1,1.5\n";

#[test]
fn files_in_other_encodings_and_styles_give_the_clean_result() {
    let shell = Shell::new();
    shell.write("in/back.csv", "t,p\n0,1\n0.1,0.8\n0.2,0.75\n");
    let result = |case: &[u8], area: &[u8]| {
        shell.write("in/case.toml", case);
        shell.write("in/area.csv", area);
        // The same folder each time: these must also count as the same run.
        shell.expect(0, "run in/case.toml --out here --no-plot");
        shell.read("here/final.csv")
    };
    let clean = result(CASE.as_bytes(), AREA.as_bytes());
    let encodings: [fn(&str) -> Vec<u8>; 6] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.chars().map(|c| c as u8).collect(),
        |text| {
            text.replace("1.0e-1", "1.0D-1")
                .replace("euler", "Euler")
                .replace("[grid]", "[GRID]")
                .replace("rho", "Rho")
                .into()
        },
    ];
    for encode in encodings {
        assert!(
            result(&encode(CASE), &encode("Düse 3\n\nX;Area [m²]\n1;1,5\n0,5;1\n;\n0,25;1,25D0\n0;2\n"))
                == clean
        );
    }
    shell.write("in/area.csv", "x,area\n0,2\n0.9,1\n");
    assert!(shell.expect(2, "run in/case.toml").contains("must cover 0 to 1"));
}

#[test]
fn a_final_state_serves_as_initial_data() {
    let shell = Shell::new();
    shell.expect(0, "run sod --out first --no-plot");
    let table = "{file='first/final.csv'}";
    let start =
        format!("run sod --no-plot --set initial=[{{rho={table},u={table},p={table}}}] --set time.end=0");
    let numbers = |folder: &str| -> Vec<f64> {
        String::from_utf8(shell.read(&format!("{folder}/final.csv")))
            .unwrap()
            .split([',', '\n'])
            .filter_map(|field| field.parse().ok())
            .collect()
    };
    shell.expect(0, &format!("{start} --out same"));
    assert!(distance(&numbers("same"), &numbers("first")) < 1e-14);
    shell.expect(0, &format!("{start} --out finer --cells 370"));
    assert!(numbers("finer").chunks(4).all(|row| (0.1249..1.0001).contains(&row[1])));
    assert!(shell.expect(2, &format!("{start} --out first")).contains("--force"));
}

#[test]
fn frames_come_at_exactly_the_times_asked_for() {
    let times = |key, value| -> Vec<f64> {
        run(&bundled("sod", &[("time.end", "0.3")]), Grp3, &[(key, value)])
            .frames
            .iter()
            .map(|frame| frame.time)
            .collect()
    };
    assert_eq!(times("output.every", "0.1"), [0.0, 0.1, 0.2, 0.3]);
    assert_eq!(times("output.every", "0.3/7").len(), 8);
    assert_eq!(times("output.times", "[2e-9, 1e-9, 0.3, 1e-9]"), [0.0, 1e-9, 2e-9, 0.3]);
}

#[test]
fn gauges_see_the_shock_pass() {
    let shell = Shell::new();
    let steps = shell.json("run sod --cells 400 --set output.gauges=[2.5,-5] --out here --no-plot")["steps"]
        .as_u64()
        .unwrap();
    let text = String::from_utf8(shell.read("here/gauges.csv")).unwrap();
    assert!(text.starts_with("t,x,rho,u,p\n") && text.lines().count() as u64 == 2 * (steps + 1) + 1);
    let rows = text
        .lines()
        .skip(1)
        .step_by(2)
        .map(|line| line.split(',').map(|field| field.parse().unwrap()).collect::<Vec<f64>>());
    assert_near(rows.into_iter().find(|row| row[4] > 0.2).unwrap()[0], 2.5 / 1.75216, 0.01);
}
