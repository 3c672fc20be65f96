//! Writes the web client's JavaScript bindings, in place of the full `wasm-bindgen` command.
//!
//! That command's makers publish only its source to a registry, and half of its build goes to a test
//! runner that the client does not use. This program calls the same library, with the few options
//! that trunk passes. `scripts/install` builds it where the full command is missing.

use anyhow::{Context, Result, bail};
use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<()> {
    let mut bindgen = Bindgen::new();
    bindgen.web(true)?.typescript(false).omit_default_module_path(false);
    let mut folder: Option<String> = None;
    for argument in std::env::args_os().skip(1) {
        let argument = argument.to_str().context("an argument is not UTF-8")?;
        match argument.split_once('=') {
            _ if argument == "--version" => {
                println!("wasm-bindgen {}", env!("CARGO_PKG_VERSION"));
                return Ok(());
            }
            _ if matches!(argument, "--target=web" | "--no-typescript") => {}
            _ if !argument.starts_with('-') => _ = bindgen.input_path(argument),
            Some(("--out-dir", path)) => folder = Some(path.to_owned()),
            Some(("--out-name", name)) => _ = bindgen.out_name(name),
            _ => bail!("{argument} needs the full command: cargo install wasm-bindgen-cli"),
        }
    }
    bindgen.generate(folder.context("--out-dir is missing")?)
}
