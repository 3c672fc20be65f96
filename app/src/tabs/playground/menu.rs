//! Offers a piece's moves as a menu of buttons, for visitors who do not drag.

use leptos::prelude::*;

use super::action::Action;
use super::drag::Piece;
use super::world::{Child, Spot, Toy, World};
use super::{Scene, glide};
use crate::controls::{Button, Modal, keyed, list};

/// How far one move takes a child, in per cent of the sandbox.
const STEP: i64 = 20;

/// A list of actions, each with the label of its button.
type Moves = Vec<(String, Action)>;

/// Draws the menu of the piece that was pressed, while there is one.
#[component]
pub(super) fn Menu(scene: Scene) -> AnyView {
    let close = move || scene.picked.set(None);
    let menu = move |key: String| {
        let world = scene.world.read();
        let (title, moves) = match scene.picked.get()? {
            Piece::Child(ninu) => {
                world.child(&ninu).map(|child| (&child.name, child_moves(child, &world)))?
            }
            Piece::Toy(item) => world.toy(item).map(|toy| (&toy.name, toy_moves(toy, &world)))?,
        };
        let button = |(label, chosen): (String, Action)| {
            let key = key.clone();
            let action = move || {
                let key = key.clone();
                close();
                scene.perform_then(chosen.clone(), Box::new(|_| glide::focus(key)));
            };
            view! { <Button label action /> }
        };
        let buttons = list(moves.into_iter().map(button));
        Some(view! {
            <Modal title=format!("Moves for {title}") cancel=close>
                <div class="moves">{buttons}</div>
                <footer><Button label="Cancel" action=close /></footer>
            </Modal>
        })
    };
    keyed(move || scene.picked.read().as_ref().map(Piece::name), menu)
}

/// Returns a child's moves: coming in from the lawn, or else a step in each open direction and
/// leaving.
fn child_moves(child: &Child, world: &World) -> Moves {
    let Some(from) = child.spot else {
        let entry = Action::Place(child.clone(), world.free_spot());
        return vec![("Bring into the sandbox".to_owned(), entry)];
    };
    let step = |(direction, x, y): (&str, i64, i64)| {
        let to = Spot { x: (from.x + x).clamp(0, 100), y: (from.y + y).clamp(0, 100) };
        (to != from).then(|| (format!("Move {direction}"), Action::Place(child.clone(), to)))
    };
    let steps = [("left", -STEP, 0), ("right", STEP, 0), ("up", 0, -STEP), ("down", 0, STEP)];
    let exit = ("Take out of the sandbox".to_owned(), Action::TakeOut(child.clone()));
    steps.into_iter().filter_map(step).chain([exit]).collect()
}

/// Returns a toy's moves: back to the chest if a child holds it, and to each other child.
fn toy_moves(toy: &Toy, world: &World) -> Moves {
    let give_back = |holder: &Child| {
        ("Put back in the chest".to_owned(), Action::GiveBack(toy.clone(), holder.clone()))
    };
    let give = |child: &Child| {
        (format!("Give to {}", child.name), Action::Give(toy.clone(), child.clone()))
    };
    let others = world.children.iter().filter(|child| child.toy != Some(toy.item));
    world.holder(toy.item).map(give_back).into_iter().chain(others.map(give)).collect()
}
