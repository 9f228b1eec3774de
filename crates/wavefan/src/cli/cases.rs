use crate::case::Case;
use crate::error::Error;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The case to print
    name: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(arguments: &Arguments) -> Result<String, Error> {
    let summary = |text: &'static str| text.lines().next().unwrap_or("").trim_start_matches("# ");
    Ok(match (&arguments.name, arguments.json) {
        (Some(name), false) => Case::bundled_text(name)?.into(),
        (Some(name), true) => {
            serde_json::json!({ "name": name, "text": Case::bundled_text(name)? }).to_string()
        }
        (None, false) => {
            Case::bundled().map(|(name, text)| format!("{name:20}{}\n", summary(text))).collect()
        }
        (None, true) => {
            let cases: Vec<_> = Case::bundled()
                .map(|(name, text)| serde_json::json!({ "name": name, "summary": summary(text) }))
                .collect();
            serde_json::json!({ "cases": cases }).to_string()
        }
    })
}
