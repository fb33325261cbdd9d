//! The `tailspice` command.

fn main() -> std::io::Result<()> {
    tailspice_runner::serve_worker()
}
