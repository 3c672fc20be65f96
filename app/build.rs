//! Tells the linker to keep the one custom section that must survive stripping.
//!
//! The WebAssembly is stripped of its symbol names, which are a quarter of its size.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_ARCH").is_ok_and(|arch| arch == "wasm32") {
        // wasm-bindgen reads this section, and stripping would drop it.
        println!("cargo::rustc-link-arg=--keep-section=target_features");
    }
}
