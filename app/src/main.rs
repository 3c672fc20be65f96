//! The web client: turns what a visitor does into SQL, shows it, and signs it with a key that stays here.

mod browser;
mod console;
mod controls;
mod identity;
mod outcome;
mod page;
mod playground;
mod receipt_store;
mod receipts;
mod registry;
mod results;
mod route;
mod rules;
mod signing;
mod tables;
mod trouble;

fn main() {
    console_error_panic_hook::set_once();
    leptos::mount::mount_to_body(page::Page);
}
