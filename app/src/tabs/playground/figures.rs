//! Draws the children and the toys as pieces that can be dragged or pressed.

use leptos::prelude::*;

use super::Scene;
use super::action::Action;
use super::drag::Piece;
use super::new_toy::focus_add_button;
use super::world::{Child, Toy, toy_picture};
use crate::controls::{Button, live};
use crate::identity::Keyring;

/// Draws a child at its position, with its name and the toy that it holds.
pub(super) fn child(scene: Scene, child: Child, toy: Option<Toy>) -> AnyView {
    let Child { ninu, name, picture, spot, .. } = child;
    let piece = Piece::Child(ninu.clone());
    let own_ninu = ninu.clone();
    let is_target = scene
        .dragging(move |drag| matches!(&drag.action, Some(Action::Give(_, recipient)) if recipient.ninu == own_ninu));
    let place = match spot {
        Some(spot) => format!("in the sandbox, {}% across and {}% down", spot.x, spot.y),
        None => "on the lawn".to_owned(),
    };
    let left = spot.map(|spot| format!("{}%", spot.x));
    let top = spot.map(|spot| format!("{}%", spot.y));
    let depth = spot.map(|spot| (spot.y + 1).to_string());
    let label = name.clone();
    let key = piece.name();
    let portrait = handle(scene, piece, picture, format!("{name}, {place}"));
    view! {
        <div
            class="child" role="group" aria-label=label data-piece=key data-child=ninu
            style:left=left style:top=top style:z-index=depth class:target=is_target
        >
            {portrait}
            <span class="name" aria-hidden="true">{name}</span>
            {toy.map(|toy| toy_figure(scene, toy))}
        </div>
    }
    .into_any()
}

/// Draws a toy, in the chest or in a child's hand.
fn toy_figure(scene: Scene, toy: Toy) -> AnyView {
    let piece = Piece::Toy(toy.item);
    let key = piece.name();
    view! { <span class="toy" data-piece=key>{handle(scene, piece, toy_picture(toy.image), toy.name)}</span> }
        .into_any()
}

/// Draws a piece's picture as a button. Dragging it moves the piece, and pressing it opens the
/// menu.
fn handle(scene: Scene, piece: Piece, picture: String, label: String) -> AnyView {
    let lifted = piece.clone();
    // A drag that ends on its own piece is a click too, which must not open the menu if the drag
    // started an action.
    let pressed = piece.clone();
    let source = picture.clone();
    let is_lifted = scene.dragging(move |drag| drag.moved && drag.piece == lifted);
    // A drag that ends on its own piece is a click too.
    let press = move |_| scene.picked.set(scene.pending.read().is_none().then(|| pressed.clone()));
    view! {
        <button
            class="handle" aria-haspopup="dialog" class:lifted=is_lifted on:click=press
            on:pointerdown=move |event| scene.pick_up(&event, piece.clone(), picture.clone())
        >
            <img src=source alt=label draggable="false" />
        </button>
    }
    .into_any()
}

/// Draws a toy's place in the chest, which stays while a child holds the toy.
///
/// A toy that nobody holds gets a button to remove it, if its owner is one of this browser's
/// identities.
pub(super) fn chest_slot(scene: Scene, toy: Toy, holder: Option<String>) -> AnyView {
    let keyring = expect_context::<Keyring>();
    let name = toy.name.clone();
    let age = toy.age.to_string();
    let removable = holder.is_none().then(|| toy.clone());
    let remove = move || {
        let toy = removable.clone()?;
        let owner = keyring.find(toy.owner.as_ref()?)?.id();
        let name = format!("Remove {}", toy.name);
        let action = move || {
            // The act lets only the toy's owner remove it, so that identity is chosen to sign.
            keyring.choose(owner.clone());
            scene.perform_then(Action::Remove(toy.clone()), Box::new(|_| focus_add_button()));
        };
        Some(view! { <Button label="×" class="remove" name action /> })
    };
    let content = match holder {
        Some(holder) => view! { <span class="away">{format!("with {holder}")}</span> }.into_any(),
        None => toy_figure(scene, toy),
    };
    let title = name.clone();
    view! {
        <li title=title>
            {content}
            <span class="name">{name}</span>
            <span class="age"><span class="unseen">"for ages "</span>{age + "+"}</span>
            {live(remove)}
        </li>
    }
    .into_any()
}
