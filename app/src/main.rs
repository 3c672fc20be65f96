//! The web client: turns what a visitor does into SQL, shows it, and signs it with a key that stays here.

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
