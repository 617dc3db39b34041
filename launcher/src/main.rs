//! The `flash-launcher` binary.

fn main() -> std::process::ExitCode {
    flash_launcher::cli::main()
}
