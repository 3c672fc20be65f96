//! Runs the web client, which turns what a visitor does into SQL, shows it, and signs it with a key
//! that stays in the browser.
//!
//! The modules form layers, listed here from the top down:
//!
//! - `page` draws the header and the warnings, and switches between the `tabs`.
//! - `signing` gets the visitor's consent to each signature, and `results` draws result tables.
//! - `receipt_store` saves requests and replies, and `outcome` shows how a request ended.
//! - `registry` talks to the registry, and `identity` keeps certificates and keys.
//! - `controls` holds small components, and `browser` wraps the browser's APIs.
//! - `error` defines the error type, and `route` reads the address after the `#`.

mod browser;
mod controls;
mod error;
mod identity;
mod outcome;
mod page;
mod receipt_store;
mod registry;
mod results;
mod route;
mod signing;
mod tabs;

fn main() {
    console_error_panic_hook::set_once();
    leptos::mount::mount_to_body(page::Page);
}
