//! Draws the forms that create an identity and that import one.
//!
//! Either form stores the identity in the keyring and makes it the chosen one.

use leptos::prelude::*;

use super::{Keyring, Signer};
use crate::browser::{read_files, sleep};
use crate::controls::{Button, Check, Files, Form, Input, Problem, Task, live, note};
use crate::error::Result;

/// The fewest characters that a new identity's password may have.
const MIN_PASSWORD_LENGTH: usize = 8;
/// The most characters that a name may have, which is X.509's limit on a common name.
const MAX_NAME_LENGTH: usize = 64;

const BOUND_KEY_WARNING: &str = "The key will be bound to this browser, and cannot be copied. If the browser's \
    data is cleared or the device is lost, the identity is gone for good, with all that only it \
    may see or change. Nobody can restore it.";
const PROTECTED_KEY_WARNING: &str = "Afterwards, save it as a .p12 file under Identities. If you forget the \
    password, or lose both this browser's data and the file, the identity is gone for good, with \
    all that only it may see or change. Nobody can restore it.";

/// Draws the form that generates a key and a self-signed certificate, with or without a password.
#[component]
pub fn Create() -> AnyView {
    let keyring = expect_context::<Keyring>();
    let task = Task::new();
    let name = RwSignal::new(String::new());
    let password = RwSignal::new(String::new());
    let repeated = RwSignal::new(String::new());
    let wants_password = RwSignal::new(false);
    let create = move || {
        let passwords = wants_password.get().then(|| (password.get(), repeated.get()));
        let holder = name.get().trim().to_owned();
        task.run(async move {
            validate(&holder, passwords.as_ref())?;
            let signer = Signer::create(&holder, passwords.as_ref().map(|pair| &*pair.0)).await?;
            keyring.add(&signer.identity).await?;
            for field in [name, password, repeated] {
                field.try_set(String::new());
            }
            Ok(())
        });
    };
    let protection = move || {
        match wants_password.get() {
        false => note(BOUND_KEY_WARNING),
        true => view! {
            <Input label="New password" kind="password" autocomplete="new-password" value=password />
            <Input label="New password, again" kind="password" autocomplete="new-password" value=repeated />
            {note(PROTECTED_KEY_WARNING)}
        }
        .into_any(),
    }
    };
    view! {
        <Form class="create" submit=create>
            <Input label="Your name" autocomplete="name" value=name />
            <Check label="Protect it with a password, so that it can be saved and restored" value=wants_password />
            {live(protection)}
            <Problem task />
            <Button label="Create identity" disabled=task.busy />
        </Form>
    }
    .into_any()
}

/// Refuses a name that is empty or too long, and a password that is too short or was not repeated
/// exactly. `passwords` is `None` for a key without a password.
fn validate(name: &str, passwords: Option<&(String, String)>) -> Result<()> {
    Err(match (name.chars().count(), passwords) {
        (0, _) => "Type a name. It need not be your real one.",
        (length, _) if length > MAX_NAME_LENGTH => "A name has at most 64 characters.",
        (_, Some((first, _))) if first.chars().count() < MIN_PASSWORD_LENGTH => {
            "A password has at least 8 characters."
        }
        (_, Some((first, second))) if first != second => "The two passwords differ.",
        _ => return Ok(()),
    }
    .into())
}

/// Draws the form that imports a key and its certificates from files.
#[component]
pub fn Import() -> AnyView {
    let keyring = expect_context::<Keyring>();
    let task = Task::new();
    let files = RwSignal::new(Vec::new());
    let password = RwSignal::new(String::new());
    let import = move || {
        let chosen = files.get();
        let typed_password = password.get();
        task.run(async move {
            let chosen = read_files(chosen).await?;
            // Decrypting a key file can block the page, so the page first gets time to show that it
            // is busy.
            sleep(30).await;
            keyring.add(&Signer::import(&chosen, &typed_password).await?.identity).await?;
            password.try_set(String::new());
            files.try_set(Vec::new());
            Ok(())
        });
    };
    view! {
        <Form class="import" submit=import>
            <Files label="A .p12 or .pfx file, or a key and its certificates in PEM or DER" files />
            <Input label="Password of the file" kind="password" value=password />
            {note("The password then protects the key here too. If the file has none, choose one, or \
                   leave it empty to bind the key to this browser. The files are not uploaded.")}
            <Problem task />
            <Button label="Import" disabled=task.busy />
        </Form>
    }
    .into_any()
}
