//! Makes sure that a release build has the web client to embed.
//!
//! If `dist/` holds no client, a release build runs the client's own build first. Cargo is also
//! told to rebuild the server whenever `dist/` changes.

use std::path::Path;
use std::process::Command;

/// The prefixes of the environment variables that Cargo sets for this build. They would mislead the
/// client's build, so they are removed from its environment.
const BUILD_PREFIXES: [&str; 6] = ["CARGO_", "RUSTC", "RUSTDOC", "RUSTFLAGS", "TARGET", "OUT_DIR"];
/// The prefixes of the variables that are kept all the same, because they hold the user's own
/// settings, such as a proxy or a package mirror.
const USER_PREFIXES: [&str; 5] =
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
        let has_prefix = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
        if has_prefix(&BUILD_PREFIXES) && !has_prefix(&USER_PREFIXES) {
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
