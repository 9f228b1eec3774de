use super::*;
use crate::case::Warnings;
use proptest::prelude::*;

type Points = Vec<(f64, f64)>;

/// The rows of `key` against x, or against t for `q`, and the warnings.
fn parse(source: &str, key: &str, is_si: bool) -> Result<(Points, Vec<String>), String> {
    let (tables, warnings, mut told) = (&Tables::default(), &Warnings::to(|_| {}), Vec::new());
    let context =
        Context { folder: None, grid: None, mesh: None, origin: 0.0, end: None, is_si, tables, warnings };
    let reading =
        Reading { key, axis: if key == "q" { "t" } else { "x" }, options: &Options::default(), context };
    Ok((reading.interpret(&new_sheet(source), &mut told)?.rows, told))
}

const CLEAN: [(f64, f64); 2] = [(0.0, 1.5), (0.5, 0.001)];

#[test]
fn tables_as_people_save_them_give_the_clean_rows() {
    for source in [
        "x,area\n0,1.5\n0.5,0.001\n",
        "0,1.5\n0.5,1.0D-3",
        "x,area,note\n0,1.5,inlet\n0.5,0.001,\n",
        "x;area;note\n0;1,5;\n0,5;0,001;throat\n",
        "x\tarea\tnote\n0\t1.5\t\n0.5\t0.001\t\n",
        "Nozzle 3, second survey\n\nX (m);Area [m²]\n0;1,5\n;\n0,5;0,001;\n",
        "sep=;\nx;AREA\n0;1,5\n0,5;1e-3\n",
        "x\tnote\tarea\nm\t-\tm2\n0\t7\t1,5\n0,5\t8\t0,001\n",
        "# x  r  area\n  0.5   9  0.001  # throat\n% between\n  0     9  1.5\n",
        "\"x\",\"area\"\n\"0\",\"1,5\"\n\"0,5\",\"0,001\"\n",
        "x area\n0 1,5\n0,5 0,001\n",
        "x, area\n\u{2212}0, +1.5\n.5,\u{a0}1E-03\n",
        "area,x\n1.5,0\n0.001,0.5\n",
        "station,x,area\n1,0,1.5\n2,0.5,0.001\n",
        ",x,area\n0,0,1.5\n1,0.5,0.001\n",
        "\"\",\"x\",\"area\"\n\"1\",0,1.5\n\"2\",0.5,0.001\n",
        "\"x\" \"area\"\n\"1\" 0 1.5\n\"2\" 0.5 0.001\n",
        "x_m,diameter_m,area_m2\n0,7,1.5\n0.5,8,0.001\n",
        "x,label,area\n0,\"in, let\",1.5\n0.5,\"two\nlines\",0.001\nEnd of survey\n",
        "| x | area |\n|---|---|\n| 0 | 1.5 |\n| 0.5 | 0.001 |\n",
        "2\n0 1.5\n0.5 0.001\n",
        "x\t\tarea\n0\t\t1.5\n0.5\t0.001\n",
        "x,area\n0,1.5\n0,1.5\n0.5,0.001\n",
        "\"\",\"V1\",\"V2\"\n\"1\",0,1.5\n\"2\",0.5,0.001\n",
        "x (m),D (m),A (m2),Mach\n0,7,1.5,2\n0.5,8,0.001,3\n",
        "x,Area (ft),area (m2)\n0,7,1.5\n0.5,8,0.001\n",
        "A duct of 500 mm\nx,A_in\n0,1.5\n0.5,0.001\n",
    ] {
        assert_eq!(parse(source, "area", false), Ok((CLEAN.into(), Vec::new())), "{source}");
    }
}

#[test]
fn units_are_converted_in_si_and_otherwise_warned_of() {
    for source in [
        "x (mm),area (cm2)\n0,15000\n500,10\n",
        "x_km;A [mm²]\n0;1500000\n0,0005;1000\n",
        "x,area\ncm,dm^2\n0,150\n50,0.1\n",
        "x,area,probe,salt\ncm,dm2,V,uS/cm\n0,150,7,8\n50,0.1,7,8\n",
        "x,RECORD,area\ncm,RN,dm2\n,,Avg\n0,7,150\n50,8,0.1\n",
        "\"#\",\"x (cm)\",\"Area, dm2 (S/N: 12)\"\n1,0,150\n2,50,0.1\n",
        "\"x\n(cm)\",\"area\n(dm2)\"\n0,150\n50,0.1\n",
        "DistanceCm,area（dm2）\n0,150\n50,0.1\n",
        "x (cm from inlet),area (cm2)\n0,\"15,000\"\n50.0,10\n",
        "Distance..cm.,Area..dm2.\n0,150\n50,0.1\n",
        "x (cm) (from inlet),area_dm2_avg\n0,150\n50,0.1\n",
    ] {
        assert_eq!(parse(source, "area", true), Ok((CLEAN.into(), Vec::new())), "{source}");
        assert!(
            parse(source, "area", false).unwrap().1.iter().filter(|told| told.contains("is ignored")).count()
                == 2
        );
    }
    for (key, unit, value) in [
        ("p", "psi", 6894.757),
        ("p", "bar", 1e5),
        ("T", "°C", 274.15),
        ("T", "degF", 255.9278),
        ("u", "ft/s", 0.3048),
    ] {
        let (rows, told) = parse(&format!("x,{key} [{unit}]\n0,1\n1,1\n"), key, true).unwrap();
        assert!((rows[0].1 / value - 1.0).abs() < 1e-6 && told.is_empty(), "{unit}");
    }
}

#[test]
fn dates_and_clock_times_count_in_seconds_from_the_first_row() {
    for (first, second, seconds) in [
        ("2024-02-28T23:00:00", "2024-03-01T00:30:00", 91_800.0),
        ("2024-03-31 01:00+01:00", "2024-03-31 03:00+02:00", 3600.0),
        ("2023-12-31", "2024-01-01", 86_400.0),
        ("31.01.2024 12:00", "01.02.2024 12:00", 86_400.0),
        ("1/31/2024 11:30 PM", "2/1/2024 12:15 AM", 2700.0),
        ("23:50", "00:05", 900.0),
        ("2024-03-10 01:30 EST", "2024-03-10 03:00 EDT", 1800.0),
        ("0:00:01.5", "0:01:00", 58.5),
    ] {
        let source = format!("time,q\n{first},1\n{second},2\n");
        assert_eq!(
            parse(&source, "q", false),
            Ok((vec![(0.0, 1.0), (seconds, 2.0)], Vec::new())),
            "{source}"
        );
    }
    for source in [
        "date,time,q\n2024-05-01,23:00,1\n2024-05-02,01:00,2\n",
        "time,date,q\n23:00,2024-05-01,1\n01:00,2024-05-02,2\n",
        "date time q\n5/21/2024 11:00 AM 1\n5/21/2024 1:00 PM 2\n",
        "datetime\ttz_cd\tq\n20d\t6s\t14n\n2024-11-03 00:30\tEDT\t1\n2024-11-03 01:30\tEST\t2\n",
        "date,time,offset,q\n2024-03-31,01:00,+01:00,1\n2024-03-31,04:00,+02:00,2\n",
        "time (dd/mm/yyyy hh:mm),q\n01/02/2024 23:00,1\n02/02/2024 01:00,2\n",
        "time (min),q\n0:00,1\n120:00,2\n",
        "Date,Time,ms,q\n2024-05-01,01:00,0,1\n2024-05-01,03:00,0,2\n",
        "time (min:sec),q\n0:00,1\n120:00,2\n",
        "\"#\",\"Date Time, GMT-05:00\",\"q\"\n1,03/21/24 06:00:00 AM,1\n2,03/21/24 08:00:00 AM,2\n",
    ] {
        assert_eq!(parse(source, "q", false), Ok((vec![(0.0, 1.0), (7200.0, 2.0)], Vec::new())), "{source}");
    }
    let by_hours = parse("date,hour,q\n2024-05-01,0,1\n2024-05-02,6,2\n", "q", false);
    assert!(by_hours.unwrap_err().contains("more than one"));
    assert!(parse("t,q\n01/02/2024,1\n02/02/2024,2\n", "q", false).unwrap_err().contains("either way round"));
}

#[test]
fn a_table_that_may_mean_something_else_is_warned_of() {
    for (source, key, words) in [
        ("x,diameter\n0,1\n1,2\n", "area", "names something else"),
        ("t,stage\n0,1\n1,2\n", "q", "names something else"),
        ("t,q (m3/s)\n0,1\n1,2\n", "q", "not a unit of `q`"),
        ("x,p (psig)\n0,1\n1,2\n", "p", "(psig)`"),
        ("x,bed\n0,1\n1,-9999\n2,2\n", "bed", "line 3: -9999"),
        ("x,bed\n0,1\n1,-3.4e38\n2,2\n", "bed", "marker"),
        ("x,bed\n0,1\n1,2\nTotal,3\n", "bed", "line 4"),
        ("index,area\n0,1\n1,2\n", "area", "count the rows"),
        ("x,bed\n0,12\n1,-99\n2,11\n", "bed", "marker"),
        ("x,h_in\n0,1\n1,2\n", "h", "subscript"),
        ("x,T_c\n0,300\n1,310\n", "T", "subscript"),
        ("x,p_barg\n0,1\n1,2\n", "p", "absolute"),
        ("x,p_gauge (kPa)\n0,1\n1,2\n", "p", "absolute"),
        ("x,p [bar(g)]\n0,1\n1,2\n", "p", "absolute"),
        ("x,z,depth\n0,1,3\n1,2,3\n", "level", "could be"),
        ("x,level (m below ground)\n0,1\n1,2\n", "level", "not known"),
        ("x,y,z\n0,1,3\n1,2,3\n", "bed", "`y` could be"),
        ("x,p x 1e5 (Pa)\n0,1\n1,2\n", "p", "power of ten"),
        ("x,PT101,Ambient pressure\n0,1,3\n1,2,3\n", "p", "`PT101` could be"),
        ("x,p,unit\n0,1,kPa\n1,2,kPa\n", "p", "line 2: the unit `kPa`"),
        ("Units: feet\nx (m),bed\n0,1\n1,2\n", "bed", "line 1: the unit `feet`"),
        ("x (m),bed\n0,1\n1,2\nLevels in feet\n", "bed", "line 4: the unit `feet`"),
        ("t,q\n0,1\n0,5\n1,2\n1,6\n2,3\n2,7\n", "q", "two series"),
        ("t,q\n00:00,1\n45:00,2\n", "q", "mm:ss"),
        ("0,1\n0.1,2.0\n0.2,2.0\n0.3,2.5\n0.4,2.0\n", "u", "pandas"),
    ] {
        let told = parse(source, key, true).unwrap().1;
        assert!(told.len() == 1 && told[0].contains(words), "{source}: {told:?}");
    }
}

#[test]
fn doubtful_tables_are_refused_with_the_cause() {
    for (source, words) in [
        ("x,area\n0,1,5\n1,2,5\n", "decimal commas"),
        ("x,area\n0,1\n0,5,1,5\n", "line 3"),
        ("x\tarea\n0\t1,250\n1\t2,500\n", "thousands"),
        ("x;area\n0;950\n1;1.250\n2;2.500\n", "line 3, column `area`: `1.250` is ambiguous"),
        ("x;area\n0;1,5\n1;1.250\n", "mixes"),
        ("x,b,c\n0,1,2\n1,2,3\n", "no column is named `area`"),
        ("x,area,Area\n0,1,2\n1,2,3\n", "more than one"),
        ("no,where,area\n1,0,2\n2,0.5,3\n", "only counts the rows"),
        ("x,area\n0,n/a\n1,2\n2,3\n", "line 2"),
        ("x,area\n#N/A,1\n1,2\n2,3\n", "line 2, column `x`: `#N/A`"),
        ("x,area\n0,1\n#DIV/0!,2\n2,3\n", "line 3"),
        ("x,area\n0,\n1,2\n2,3\n", "line 2"),
        ("x,area\n0,1\n1,nan\n", "line 3, column `area`: `nan`"),
        ("x,area\n0,1\n2,1\n1,1\n", "line 4"),
        ("x,area\n0,1\n0,2\n", "two rows"),
        ("x,area\n0,1\n1,2\n1,3\n1,4\n", "line 5"),
        ("x,area\n0,1\n", "two rows"),
        ("x,r,area\n0,1,2\n1,2,\n", "line 3, column `area`: a value is missing"),
        ("x,r,area\n0,1,2\n1,2\n", "line 3"),
        ("x,area\n0 m,1\n1 m,2\n", "line 2, column 1: `0 m`"),
        ("x,area\n10:00,1\n11:00,2\n", "function of x"),
        ("", "no row"),
    ] {
        let message = parse(source, "area", false).unwrap_err();
        assert!(message.contains(words), "{source}: {message}");
    }
}

proptest! {
    #![proptest_config(crate::fuzz_config())]
    #[test]
    fn any_file_gives_sound_rows_or_an_error(
        source in r#"((x|t|q|area|1|2|0|7e3|\.|,|;|\t| |"|#|-|\||é|:30|2024-03-01|\(|mm\)|\PC){0,7}\n|[0-9][,; ][0-9]\n){0,8}"#,
        noise in proptest::collection::vec(any::<u8>(), 0..3),
        key in "area|q",
    ) {
        let text = text::decode(&[&noise, source.as_bytes()].concat());
        if let Ok((rows, _)) = text.and_then(|text| parse(&text, &key, true)) {
            prop_assert!(rows[0].0 < rows[rows.len() - 1].0 && rows.is_sorted_by_key(|row| row.0));
            prop_assert!(rows.iter().all(|row| row.1.is_finite()));
        }
    }

    /// Whatever the style and the other columns, a table that is read without a warning is the one meant.
    #[test]
    fn no_style_of_file_is_misread_in_silence(
        steps in proptest::collection::vec((1..40_u32, 1..4000_u32), 2..9),
        (mark, decimal) in proptest::sample::select(vec![(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (" ", "."), ("|", ".")]),
        order in Just(vec![0, 1, 2, 3, 4]).prop_shuffle(),
        (dropped, is_quoted, title) in (0..8_usize, any::<bool>(), "(Survey 3, 2024\n|# 12 points\n|)"),
    ) {
        let mut rows: Vec<(f64, f64)> = Vec::new();
        for (step, value) in steps {
            rows.push((rows.last().map_or(0.0, |row| row.0 + f64::from(step) / 4.0), f64::from(value) / 8.0));
        }
        let line = |cells: [String; 5]| {
            let kept = order.iter().filter(|&&column| column < 2 || dropped >> (column - 2) & 1 == 0);
            let cells = kept.map(|&column| cells[column].replace('.', decimal));
            cells.map(|cell| if is_quoted { format!("\"{cell}\"") } else { cell }).collect::<Vec<_>>().join(mark) + "\n"
        };
        let mut source = title + &line(["x", "area", "station", "width", "note"].map(String::from));
        for (index, (x, area)) in rows.iter().enumerate() {
            source += &line([x.to_string(), area.to_string(), (index + 1).to_string(), (0.5 * x + 2.0).to_string(), "ok".into()]);
        }
        match parse(&source, "area", false) {
            Ok((found, _)) => prop_assert_eq!(found, rows, "{}", source),
            Err(message) => prop_assert!(message.contains("ambiguous"), "{}: {}", source, message),
        }
    }
}
