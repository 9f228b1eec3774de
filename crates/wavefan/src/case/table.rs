//! Two columns of numbers, from delimited text as people really save it.

use super::text;

/// The rows `(x, value)` of the column named `key`, in ascending x. An error starts with its line.
pub(super) fn parse(source: &str, key: &str) -> Result<Vec<(f64, f64)>, String> {
    let source = text::plain(source);
    let is_blank = |c: char| c.is_whitespace() || ",;|\"".contains(c);
    let lines: Vec<Line> =
        (1..).zip(source.lines()).filter(|(_, line)| !line.chars().all(is_blank)).map(Line::new).collect();
    let delimiter = delimiter(&lines).ok_or("it has no row with two numbers")?;
    let split = |line: &Line| fields(line.content, delimiter);
    let first = lines.iter().position(|line| {
        !line.is_comment && split(line).iter().take(2).filter(|field| is_number(field)).count() == 2
    });
    let first = first.ok_or("it has no row that starts with two numbers")?;
    let (preamble, body) = (&lines[..first], lines[first..].iter().filter(|line| !line.is_comment));
    // A last column, such as one of remarks, may be empty in the first row or in all of them.
    let room = |line: &Line| all_fields(line.content, delimiter).len();
    let headers =
        preamble.iter().filter(|line| split(line).first().is_some_and(|field| is_axis(&name(field))));
    let (widths, most) = (headers.chain(body.clone()).map(|line| split(line).len()), room(&lines[first]));
    let width = widths.filter(|&width| width <= most).max().unwrap_or(most);
    if let Some(line) =
        preamble.last().filter(|line| !line.is_comment && is_damaged_row(&split(line), width, first))
    {
        return Err(format!("line {}: this is neither a header nor a row of numbers", line.number));
    }
    let column = column(preamble, key, delimiter, width)?;

    let mut marks = Marks::default();
    let mut rows: Vec<(f64, f64)> = Vec::new();
    for line in body {
        let (mut fields, fault) = (split(line), |message: String| format!("line {}: {message}", line.number));
        if fields.len() < width && room(line) >= width {
            fields.resize(width, String::new());
        }
        if fields.len() != width {
            let hint = if delimiter == ',' && fields.len() > width {
                "; with decimal commas, separate the columns by semicolons"
            } else {
                ""
            };
            return Err(fault(format!(
                "this row has {} fields, but the first has {width}{hint}",
                fields.len()
            )));
        }
        let (x, value) =
            (marks.read(&fields[0]).map_err(fault)?, marks.read(&fields[column]).map_err(fault)?);
        if let [.., (before, _)] = rows[..]
            && (x == before || (rows.len() > 1 && (x > before) != (rows[1].0 > rows[0].0)))
        {
            return Err(fault(format!(
                "the first column must keep rising or keep falling, but {x} follows {before}"
            )));
        }
        rows.push((x, value));
    }
    if let Some(example) = marks.grouped.filter(|_| !marks.sure_comma && delimiter != ';') {
        return Err(format!(
            "`{example}` could hold a decimal comma or a thousands separator; write numbers with a decimal point"
        ));
    }
    if rows.len() < 2 {
        return Err("it needs at least two rows of numbers".into());
    }
    if rows[0].0 > rows[1].0 {
        rows.reverse();
    }
    Ok(rows)
}

struct Line<'a> {
    number: usize,
    content: &'a str,
    is_comment: bool,
}

impl<'a> Line<'a> {
    fn new((number, line): (usize, &'a str)) -> Self {
        let comment =
            ["#", "\"#", "%", "//", "!"].iter().find_map(|mark| line.trim_start().strip_prefix(mark));
        let content = comment.unwrap_or_else(|| {
            line.split_once('#')
                .filter(|(before, _)| !before.contains('"'))
                .map_or(line, |(before, _)| before)
        });
        Self { number, content: content.trim_matches(' '), is_comment: comment.is_some() }
    }
}

fn is_number(field: &str) -> bool {
    text::number(&field.replace(',', ".")).is_some()
}

/// The delimiter of the first line that holds two numbers.
fn delimiter(lines: &[Line]) -> Option<char> {
    let fits = |line: &Line, delimiter: char| {
        let fields = fields(line.content, delimiter);
        fields.len() > 1 && fields[..2].iter().all(|field| is_number(field))
    };
    lines
        .iter()
        .filter(|line| !line.is_comment)
        .find_map(|line| [';', '\t', '|', ',', ' '].into_iter().find(|&delimiter| fits(line, delimiter)))
}

/// The trimmed fields, without empty ones at the end.
fn fields(line: &str, delimiter: char) -> Vec<String> {
    let mut fields = all_fields(line, delimiter);
    while fields.last().is_some_and(String::is_empty) {
        fields.pop();
    }
    fields
}

fn all_fields(line: &str, delimiter: char) -> Vec<String> {
    let line = line.trim_matches(|c| c == ' ' || (c == '|' && delimiter == '|'));
    let mut fields: Vec<String> = if line.contains('"') {
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter as u8)
            .has_headers(false)
            .from_reader(line.as_bytes());
        let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
        record.iter().map(|field| field.trim().trim_matches('"').trim().into()).collect()
    } else {
        line.split(|c: char| c == delimiter || (delimiter == ' ' && c == '\t'))
            .map(|field| field.trim().into())
            .collect()
    };
    if delimiter == ' ' {
        fields.retain(|field| !field.is_empty());
    }
    fields
}

/// Whether the line above the first row is a row with a fault, and not a title or header.
fn is_damaged_row(fields: &[String], width: usize, lines_above_rows: usize) -> bool {
    fields.iter().take(2).any(|field| is_number(field))
        && (fields.len() == width || (lines_above_rows > 1 && fields.len() < width))
}

/// A column's name, without the units in brackets.
fn name(field: &str) -> String {
    field.split(['(', '[']).next().unwrap_or("").trim().to_lowercase()
}

fn is_axis(name: &str) -> bool {
    name == "x" || name == "t"
}

/// The column named `key`, or the second if there are only two.
fn column(preamble: &[Line], key: &str, delimiter: char, width: usize) -> Result<usize, String> {
    for line in preamble.iter().rev() {
        let mut names: Vec<String> =
            fields(line.content, delimiter).iter().map(|field| name(field)).collect();
        if delimiter == ' ' {
            names.retain(|name| !name.is_empty());
        }
        let found: Vec<usize> = (0..names.len()).filter(|&i| names[i] == key).collect();
        let fault = |message: String| Err(format!("line {}: {message}", line.number));
        let has_axis = names.iter().any(|name| is_axis(name));
        let is_header = names.first().is_some_and(|name| is_axis(name)) || (!found.is_empty() && has_axis);
        match found[..] {
            _ if names.len() > 1
                && names.len() != width
                && is_header
                && (delimiter != ' ' || !found.is_empty()) =>
            {
                let hint = if delimiter == ',' && names.len() < width {
                    "; with decimal commas, separate the columns by semicolons"
                } else {
                    ""
                };
                return fault(format!(
                    "the header has {} names, but the rows have {width} fields{hint}",
                    names.len()
                ));
            }
            _ if names.len() != width => {}
            _ if !is_axis(&names[0]) && has_axis => {
                return fault("x, or t, must be the first column".into());
            }
            [] | [0] => {}
            [column] => return Ok(column),
            _ => return fault(format!("more than one column is named `{key}`")),
        }
    }
    if width == 2 {
        Ok(1)
    } else {
        Err(format!("it has {width} columns, and no header names one of them `{key}`"))
    }
}

/// The decimal marks seen so far.
#[derive(Default)]
struct Marks {
    point: bool,
    /// A comma that cannot be a thousands separator, and a number with one that can.
    sure_comma: bool,
    grouped: Option<String>,
}

impl Marks {
    fn read(&mut self, field: &str) -> Result<f64, String> {
        let shown = || field.chars().take(40).collect::<String>();
        let value = text::number(&field.replace(',', ".")).ok_or_else(|| match field {
            "" => "a value is missing".into(),
            _ => format!("`{}` is not a finite number", shown()),
        })?;
        self.point |= field.contains('.');
        if let Some((whole, fraction)) = field.trim_start_matches(['+', '-']).split_once(',') {
            let could_group =
                fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0');
            self.sure_comma |= !could_group;
            self.grouped = self.grouped.take().or_else(|| could_group.then(shown));
        }
        if self.point && (self.sure_comma || self.grouped.is_some()) {
            return Err(format!(
                "`{}` mixes decimal points and commas with the other rows; use one mark, and no thousands separator",
                shown()
            ));
        }
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::parse;
    use proptest::prelude::*;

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
            "x, radius\n\u{2212}0, +1.5\n.5,\u{a0}1E-03\n",
        ] {
            assert_eq!(parse(source, "area"), Ok(vec![(0.0, 1.5), (0.5, 0.001)]), "{source}");
        }
    }

    #[test]
    fn doubtful_tables_are_refused_with_the_cause() {
        for (source, words) in [
            ("x,area\n0,1,5\n1,2,5\n", "decimal commas"),
            ("x,area\n0,1\n0,5,1,5\n", "line 3"),
            ("x\tarea\n0\t1,250\n1\t2,500\n", "thousands"),
            ("x;area\n0;1,5\n1;1.250\n", "mixes"),
            ("x,a,b\n0,1,2\n1,2,3\n", "no header names"),
            ("x,area,Area\n0,1,2\n1,2,3\n", "more than one"),
            ("area,x\n1,0\n2,1\n", "first column"),
            ("x,area\n0,n/a\n1,2\n2,3\n", "line 2"),
            ("x,area\n0,\n1,2\n2,3\n", "line 2"),
            ("x,area\n0,1\n1,nan\n", "line 3: `nan`"),
            ("x,area\n0,1\n2,1\n1,1\n", "line 4"),
            ("x,area\n0,1\n0,2\n", "line 3"),
            ("x,area\n0,1\n", "two rows"),
            ("x,r,area\n0,1,2\n1,2,\n", "line 3: a value is missing"),
            ("x,r,area\n0,1,2\n1,2\n", "line 3"),
            ("", "no row"),
        ] {
            let message = parse(source, "area").unwrap_err();
            assert!(message.contains(words), "{source}: {message}");
        }
    }

    proptest! {
        #![proptest_config(crate::fuzz_config())]
        #[test]
        fn any_file_gives_sound_rows_or_an_error(
            source in r#"((x|area|1|2|0|7e3|\.|,|;|\t| |"|#|-|\||é|\PC){0,7}\n|[0-9][,; ][0-9]\n){0,8}"#,
            noise in proptest::collection::vec(any::<u8>(), 0..3),
        ) {
            let rows = crate::case::text::decode(&[&noise, source.as_bytes()].concat()).and_then(|text| parse(&text, "area"));
            if let Ok(rows) = rows {
                prop_assert!(rows.len() > 1 && rows.windows(2).all(|pair| pair[0].0 < pair[1].0 && pair[1].1.is_finite()));
            }
        }
    }
}
