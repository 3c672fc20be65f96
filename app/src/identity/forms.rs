//! Choosing, making and importing an identity.

use js_sys::Uint8Array;
use leptos::prelude::*;
use leptos::task::spawn_local;
use wasm_bindgen_futures::JsFuture;
use web_sys::HtmlInputElement;

use super::{Error, Identity, Keyring, import};
use crate::modal::{Modal, Problem};

/// Far more than a key with its chain.
const MAX_FILE_BYTES: f64 = 1_048_576.0;

/// The header's button, which names the chosen identity and opens the dialog to change it.
#[component]
pub fn IdentityButton() -> impl IntoView {
    let (keyring, open) = (expect_context::<Keyring>(), RwSignal::new(false));
    let label = move || {
        keyring.chosen().map_or("Get an identity".to_owned(), |chosen| chosen.certificate.holder())
    };
    let fingerprint = move || {
        let identity = keyring.chosen()?.certificate.identity();
        Some(
            view! { <p class="note">"Registries know you as " <code class="fingerprint">{identity}</code></p> },
        )
    };
    view! {
        <button class="identity" aria-haspopup="dialog" on:click=move |_| open.set(true)>{label}</button>
        <Show when=move || open.get()>
            <Modal title="Your identity" on_cancel=move || open.set(false)>
                <IdentityChooser />
                {fingerprint}
                <footer><button on:click=move |_| open.set(false)>"Close"</button></footer>
            </Modal>
        </Show>
    }
}

/// The choice of certificate, and the ways to get one.
#[component]
pub fn IdentityChooser() -> impl IntoView {
    let keyring = expect_context::<Keyring>();
    let count = Memo::new(move |_| keyring.identities.with(Vec::len));
    let options = move || {
        let chosen = keyring.chosen().map(|chosen| chosen.certificate.identity());
        let option = |each: Identity| {
            let identity = each.certificate.identity();
            let label = format!(
                "{} ({}…)",
                each.certificate.holder(),
                identity.get(..8).unwrap_or_default()
            );
            let selected = Some(&identity) == chosen.as_ref();
            view! { <option value=identity prop:selected=selected>{label}</option> }
        };
        keyring.identities.get().into_iter().map(option).collect_view()
    };
    move || {
        match count.get() {
        0 => view! { <NewIdentity /> }.into_any(),
        _ => view! {
            <label>"Certificate" <select on:change:target=move |event| keyring.choose(event.target().value())>{options}</select></label>
            <details><summary>"Add another identity"</summary><NewIdentity /></details>
        }
        .into_any(),
    }
    }
}

#[component]
fn NewIdentity() -> impl IntoView {
    let keyring = expect_context::<Keyring>();
    let (name, problem, busy) =
        (RwSignal::new(String::new()), RwSignal::new(None), RwSignal::new(false));
    let keep = move |made: Result<Identity, Error>| async move {
        let kept = async { keyring.add(made?).await }.await;
        problem.try_set(kept.err().map(|error| error.to_string()));
        busy.try_set(false);
    };
    let create = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        busy.set(true);
        let name = name.get().trim().to_owned();
        spawn_local(async move { keep(Identity::create(&name).await).await });
    };
    let import = move |input: HtmlInputElement| {
        spawn_local(async move {
            keep(async { import::import(&take_files(&input).await?).await }.await).await
        });
    };
    view! {
        <form class="new-identity" on:submit=create>
            <div class="row">
                <label>"Your name" <input required maxlength="64" pattern=".*\\S.*" autocomplete="name" bind:value=name /></label>
                <button type="submit" disabled=busy>"Create identity"</button>
            </div>
            <p class="note">"The key is made in this browser and never leaves it. Clearing the site's data loses it for good."</p>
            <label>
                "Or import a PKCS#8 key and its certificate"
                <input type="file" multiple on:change:target=move |event| import(event.target()) />
            </label>
            <Problem text=problem />
        </form>
    }
}

/// Reads the chosen files, and empties the choice so that the same files can be chosen again.
async fn take_files(input: &HtmlInputElement) -> Result<Vec<Vec<u8>>, Error> {
    let chosen: Vec<_> = input
        .files()
        .into_iter()
        .flat_map(|list| (0..list.length()).filter_map(move |index| list.get(index)))
        .collect();
    input.set_value("");
    let mut files = Vec::new();
    for file in chosen {
        if file.size() > MAX_FILE_BYTES {
            return Err(Error::File(
                "A file is larger than 1 MiB, and so is no key or certificate. Choose others.",
            ));
        }
        files.push(Uint8Array::new(&JsFuture::from(file.array_buffer()).await?).to_vec());
    }
    Ok(files)
}
