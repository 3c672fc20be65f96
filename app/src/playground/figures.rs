//! The children and the toys, as things to pick up.

use leptos::prelude::*;

use super::Scene;
use super::action::Action;
use super::drag::Piece;
use super::world::{Child, Toy, toy_picture};
use crate::identity::Keyring;

#[component]
pub fn ChildFigure(scene: Scene, child: Child, toy: Option<Toy>) -> impl IntoView {
    let Child { ninu, name, picture, spot, .. } = child;
    let piece = Piece::Child(ninu.clone());
    let is_target = {
        let ninu = ninu.clone();
        move || {
            scene.drag.with(|drag| matches!(drag.as_ref().and_then(|drag| drag.action.as_ref()), Some(Action::Give(_, to)) if to.ninu == ninu))
        }
    };
    let style =
        spot.map(|spot| format!("left: {}%; top: {}%; z-index: {}", spot.x, spot.y, spot.y + 1));
    let (label, source) = (name.clone(), picture.clone());
    view! {
        <div
            class="child" role="group" aria-label=label style=style
            data-piece=format!("child {ninu}") data-child=ninu
            class:lifted=scene.lifts(piece.clone()) class:target=is_target
            on:pointerdown=move |event| scene.pick_up(&event, piece.clone(), picture.clone())
        >
            <img src=source alt="" />
            <span class="name">{name}</span>
            {toy.map(|toy| view! { <ToyPicture scene toy /> })}
        </div>
    }
}

#[component]
fn ToyPicture(scene: Scene, toy: Toy) -> impl IntoView {
    let piece = Piece::Toy(toy.item);
    view! {
        <img
            class="toy" src=toy_picture(toy.image) alt=toy.name data-piece=format!("toy {}", toy.item)
            class:lifted=scene.lifts(piece.clone())
            on:pointerdown=move |event| scene.pick_up(&event, piece.clone(), toy_picture(toy.image))
        />
    }
}

/// A toy's place in the chest, which stays while a child has the toy.
#[component]
pub fn Shelf(scene: Scene, toy: Toy, holder: Option<String>) -> impl IntoView {
    let keyring = expect_context::<Keyring>();
    let (name, age) = (toy.name.clone(), format!("{}+", toy.age));
    let removable = holder.is_none().then(|| toy.clone());
    let remove = move || {
        let toy = removable
            .clone()
            .filter(|toy| toy.owner.as_ref().is_some_and(|owner| keyring.holds(owner)))?;
        let label = format!("Remove {}", toy.name);
        let remove = move |_| {
            toy.owner.iter().for_each(|owner| keyring.choose(owner.clone()));
            scene.perform(Action::Remove(toy.clone()));
        };
        Some(
            view! { <button class="remove" aria-label=label title="Remove my toy" on:click=remove>"×"</button> },
        )
    };
    let content = match holder {
        Some(holder) => view! { <span class="away">"with " {holder}</span> }.into_any(),
        None => view! { <ToyPicture scene toy /> }.into_any(),
    };
    view! {
        <li title=name.clone()>
            {content}
            <span class="name">{name.clone()}</span>
            <span class="age" title="The youngest age for this toy">{age}</span>
            {remove}
        </li>
    }
}
