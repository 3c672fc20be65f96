//! The form for bringing a toy.

use leptos::prelude::*;

use super::Scene;
use super::action::Action;
use super::world::{PICTURES, Toy, toy_picture};
use crate::modal::Modal;

#[component]
pub fn NewToy(scene: Scene) -> impl IntoView {
    let open = RwSignal::new(false);
    // What was typed stays until the toy is in the chest, so that a refusal loses nothing.
    let (name, age, image) =
        (RwSignal::new(String::new()), RwSignal::new("3".to_owned()), RwSignal::new("parcel"));
    let add = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        open.set(false);
        let age = age.get().parse::<f64>().unwrap_or_default() as i64;
        let toy = Toy {
            item: 0,
            name: name.get().trim().to_owned(),
            image: image.get(),
            age,
            owner: None,
        };
        scene.perform_then(Action::Add(toy), move || drop(name.try_set(String::new())));
    };
    let picture = move |each: &'static str| {
        view! {
            <label>
                <input type="radio" name="picture" prop:checked=move || image.get() == each on:change=move |_| image.set(each) />
                <img src=toy_picture(each) alt=each />
            </label>
        }
    };
    view! {
        <button class="add" disabled=move || scene.pending.read().is_some() on:click=move |_| open.set(true)>"Add a toy"</button>
        <Show when=move || open.get()>
            <Modal title="Add a toy" on_cancel=move || open.set(false)>
                <form on:submit=add>
                    <div class="row">
                        <label>"Name" <input required maxlength="60" pattern=".*\\S.*" bind:value=name /></label>
                        <label class="narrow">"From age" <input type="number" required min="0" max="99" bind:value=age /></label>
                    </div>
                    <fieldset class="pictures"><legend>"Picture"</legend>{PICTURES.map(picture).collect_view()}</fieldset>
                    <footer>
                        <button type="button" on:click=move |_| open.set(false)>"Cancel"</button>
                        <button type="submit" class="primary">"Continue"</button>
                    </footer>
                </form>
            </Modal>
        </Show>
    }
}
