//! The `flashd` binary.

fn main() -> std::process::ExitCode {
    flashd::daemon::main(std::env::args_os())
}
