//! Rebuilds the server when the web client that it embeds has changed.

fn main() -> std::io::Result<()> {
    // Cargo would rebuild every time if the folder were missing.
    std::fs::create_dir_all("../dist")?;
    println!("cargo::rerun-if-changed=../dist");
    Ok(())
}
