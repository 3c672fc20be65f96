//! Runs the `secss` command line.

use clap::Parser;

fn main() -> std::process::ExitCode {
    secss::command::Command::parse().run()
}
