//! The `shapestream` command.

fn main() -> std::process::ExitCode {
    shapestream::__main()
}
