//! Sees that a release has the web client to embed, and rebuilds the server when that has changed.

use std::path::Path;
use std::process::Command;

/// Cargo sets these for this build, and they would mislead the client's.
const OWN: [&str; 6] = ["CARGO_", "RUSTC", "RUSTDOC", "RUSTFLAGS", "TARGET", "OUT_DIR"];
const USERS: [&str; 5] =
    ["CARGO_HOME", "CARGO_HTTP_", "CARGO_NET_", "CARGO_REGISTR", "CARGO_SOURCE_"];

fn main() -> std::io::Result<()> {
    // Cargo would rebuild every time if the folder were missing.
    std::fs::create_dir_all("../dist")?;
    println!("cargo::rerun-if-changed=../dist");
    // `make` has built the client by now, but `cargo install` has not.
    if Path::new("../dist/index.html").exists()
        || std::env::var("PROFILE").as_deref() != Ok("release")
    {
        return Ok(());
    }
    let mut command = Command::new("bash");
    for name in std::env::vars_os().filter_map(|(name, _)| name.into_string().ok()) {
        let is_among = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
        if is_among(&OWN) && !is_among(&USERS) {
            command.env_remove(name);
        }
    }
    let script = "scripts/install --check build && scripts/client";
    let why = match command.args(["-c", script]).current_dir("..").output() {
        Ok(output) if output.status.success() => return Ok(()),
        Ok(output) => String::from_utf8_lossy(&output.stderr).into_owned(),
        Err(error) => format!("It needs bash: {error}"),
    };
    println!("cargo::error=The web client cannot be built.");
    why.lines()
        .filter(|line| !line.contains("Compiling"))
        .for_each(|line| println!("cargo::error={line}"));
    Ok(())
}
