//! The `secss` binary.

use clap::Parser;

fn main() -> std::process::ExitCode {
    secss::command::Command::parse().run()
}
