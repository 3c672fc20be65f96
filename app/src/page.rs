//! The page around everything: its header, its tabs and its dialogs.

use leptos::prelude::*;

use crate::console::Console;
use crate::identity::{IdentityButton, Keyring};
use crate::playground::Playground;
use crate::signing::{Desk, SigningDialog};

#[component]
pub fn Page() -> impl IntoView {
    let keyring = Keyring::open();
    provide_context(keyring);
    provide_context(Desk::new());

    let is_console = || window().location().hash().is_ok_and(|hash| hash == "#console");
    let console = RwSignal::new(is_console());
    window_event_listener(leptos::ev::hashchange, move |_| console.set(is_console()));
    let current = move |tab: bool| move || (console.get() == tab).then_some("page");

    view! {
        <header class="top">
            <h1><img src="public/seal.svg" alt="" />"SecSS"</h1>
            <nav aria-label="Views">
                <a href="#playground" aria-current=current(false)>"Playground"</a>
                <a href="#console" aria-current=current(true)>"Console"</a>
            </nav>
            <a class="act-link" href="act" target="_blank">"Read the act"</a>
            <IdentityButton />
        </header>
        <main>
            <Show when=move || !console.get()><Playground /></Show>
            // The console stays, so that a draft survives a look at the playground.
            <div hidden=move || !console.get()><Console /></div>
        </main>
        <SigningDialog />
    }
}
