//! Draws the form that adds a toy to the chest.

use leptos::prelude::*;

use super::Scene;
use super::action::Action;
use super::world::{PICTURES, Toy, toy_picture};
use crate::browser::focus_soon;
use crate::controls::{Button, Form, Input, Modal, Problem, Task, keyed, list};

/// Draws the "Add a toy" button, and its dialog while that is open.
#[component]
pub(super) fn NewToy(scene: Scene) -> AnyView {
    let open = RwSignal::new(None);
    let task = Task::new();
    // What was typed stays until the toy is in the chest, so that a refusal loses nothing.
    let name = RwSignal::new("".to_owned());
    let age = RwSignal::new("3".to_owned());
    let image = RwSignal::new("parcel".to_owned());
    let close = move || open.set(None);
    let add = move || {
        let typed = name.get().trim().to_owned();
        let age = age.get().trim().parse();
        let (1..=60, Ok(age @ 0..=99)) = (typed.chars().count(), age) else {
            return task
                .report(Err("Give a name of up to 60 letters, and an age from 0 to 99.".into()));
        };
        let image =
            PICTURES.into_iter().find(|image_name| *image_name == image.get()).unwrap_or_default();
        let toy = Toy { item: 0, name: typed, image, age, owner: None };
        let afterwards = move |is_done: bool| {
            if is_done {
                name.set(String::new());
            }
            focus_add_button();
        };
        task.report(Ok(()));
        close();
        scene.perform_then(Action::Add(toy), Box::new(afterwards));
    };
    let picture = move |image_name: &'static str| {
        let is_chosen = image.get() == image_name;
        view! {
            <label>
                <input type="radio" name="picture" prop:checked=is_chosen on:change=move |_| image.set(image_name.into()) />
                <img src=toy_picture(image_name) alt=image_name />
            </label>
        }
    };
    let form = move |_| {
        let pictures = list(PICTURES.map(picture));
        view! {
            <Modal title="Add a toy" cancel=close>
                <Form submit=add>
                    <div class="row"><Input label="Name" value=name /><Input label="From age" kind="number" value=age /></div>
                    <fieldset class="pictures"><legend>"Picture"</legend>{pictures}</fieldset>
                    <Problem task />
                    <footer><Button label="Cancel" action=close /><Button label="Continue" class="primary" /></footer>
                </Form>
            </Modal>
        }
    };
    let show = move || open.set(scene.pending.read().is_none().then(String::new));
    (
        view! { <Button label="Add a toy" class="add" action=show /> },
        keyed(move || open.get(), form),
    )
        .into_any()
}

/// Moves the focus to the "Add a toy" button, for use after a toy was added or removed.
pub(super) fn focus_add_button() {
    focus_soon(|| document().query_selector(".chest .add").ok()?);
}
