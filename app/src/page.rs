//! Draws the page around the tabs: the header, the warnings and the signing dialog.
//!
//! It fetches the act's outline, and then provides the state that all tabs share as Leptos
//! contexts: the registry, the keyring, the receipt store, the signing flow and the route.

use leptos::prelude::*;
use secss_shared::protocol::outline::Outline;

use crate::controls::{Button, Problem, Task, list, live};
use crate::identity::{Identities, Keyring};
use crate::receipt_store::ReceiptStore;
use crate::registry::{self, CertificateWarning, Registry};
use crate::route::{Route, Tab};
use crate::signing::{CapacityChooser, SigningDialog, SigningFlow};
use crate::tabs::console::Console;
use crate::tabs::playground::{Playground, is_playground};
use crate::tabs::receipts::Receipts;
use crate::tabs::rules::Rules;
use crate::tabs::tables::Tables;
use crate::{browser, error};

/// Loads the outline and then draws the client. If loading fails, it offers to try again.
#[component]
pub fn Page() -> impl IntoView {
    let loaded = RwSignal::new(None);
    let task = Task::new();
    let load = move || {
        task.run(async move {
            loaded.set(Some(registry::fetch_outline().await?));
            error::Result::Ok(())
        });
    };
    load();
    live(move || {
        match loaded.get() {
        Some(outline) => untrack(|| view! { <Shell outline /> }.into_any()),
        None => view! {
            <main>
                <h1>"SecSS"</h1>
                <Problem task />
                {live(move || task.has_failed().then(|| view! { <Button label="Try again" action=load /> }))}
            </main>
        }
        .into_any(),
    }
    })
}

/// Provides the shared state, follows the address, and draws the header and the tabs.
#[component]
fn Shell(outline: Outline) -> impl IntoView {
    let registry = Registry::new(outline);
    let keyring = Keyring::open();
    let receipt_store = ReceiptStore::new();
    provide_context(registry);
    provide_context(keyring);
    provide_context(receipt_store);
    provide_context(SigningFlow::new(registry, keyring, receipt_store));

    let is_offered = move |tab: &Tab| *tab != Tab::Playground || is_playground(&registry.outline());
    // An address that names no tab on offer leads to the first tab that is.
    let current_route = move || {
        let requested = Route::now();
        let tab = untrack(|| requested.tab.into_iter().chain(Tab::ALL).find(is_offered));
        Route { tab, ..requested }
    };
    let route = RwSignal::new(current_route());
    provide_context(route);
    window_event_listener(leptos::ev::hashchange, move |_| route.set(current_route()));

    let name = move || registry.outline().registry.clone().unwrap_or("SecSS".to_owned());
    Effect::new(move || {
        let tab = route.read().tab.map(Tab::title).unwrap_or_default();
        document().set_title(&format!("{tab} · {}", name()));
    });
    let link = move |tab: Tab| {
        let current = Signal::derive(move || (route.read().tab == Some(tab)).then_some("page"));
        view! { <a href=tab.link() aria-current=current>{tab.title()}</a> }
    };
    let signer_name =
        move || keyring.chosen().map_or("Get an identity".into(), |identity| identity.name());
    view! {
        <header class="top">
            <h1><img src="public/seal.svg" alt="" />{live(name)}</h1>
            <nav aria-label="Views">{live(move || list(Tab::ALL.into_iter().filter(is_offered).map(link)))}</nav>
            <a class="signer" href=Tab::Identities.link()>{live(signer_name)}</a>
        </header>
        <main>
            {browser::webcrypto::subtle().err().map(|error| view! { <p class="warning" role="alert">{error.0}</p> })}
            <CertificateWarning />
            <Problem task=receipt_store.task />
            <CapacityChooser />
            {list(Tab::ALL.map(panel))}
        </main>
        <SigningDialog />
    }
}

/// Draws the section that holds one tab.
///
/// A tab is created on its first visit. After that it is only hidden, so that nothing typed into it
/// is lost.
fn panel(tab: Tab) -> impl IntoView {
    let subject = tab.subject();
    let was_visited =
        Memo::new(move |before: Option<&bool>| before == Some(&true) || subject.read().is_some());
    let content = move || match tab {
        Tab::Playground => view! { <Playground /> }.into_any(),
        Tab::Tables => view! { <Tables /> }.into_any(),
        Tab::Console => view! { <Console /> }.into_any(),
        Tab::Rules => view! { <Rules /> }.into_any(),
        Tab::Receipts => view! { <Receipts /> }.into_any(),
        Tab::Identities => view! { <Identities /> }.into_any(),
    };
    let hidden = Signal::derive(move || subject.read().is_none());
    view! {
        <section class=tab.title().to_ascii_lowercase() aria-label=tab.title() hidden=hidden>
            <h2 class="unseen">{tab.title()}</h2>
            {live(move || was_visited.get().then(|| untrack(content)))}
        </section>
    }
}
