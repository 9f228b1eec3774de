//! The `wavefan` command.

fn main() -> std::process::ExitCode {
    wavefan::cli::main(std::env::args_os()).into()
}
