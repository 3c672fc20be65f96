//! The web client: turns what a visitor does into SQL, shows it, and signs it with a key that stays here.

mod console;
mod identity;
mod modal;
mod outcome;
mod page;
mod playground;
mod registry;
mod signing;

fn main() {
    console_error_panic_hook::set_once();
    leptos::mount::mount_to_body(page::Page);
}
