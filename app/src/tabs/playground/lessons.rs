//! Lists the playground's six rules, each with a button that tries it.

use leptos::prelude::*;

use super::Scene;
use super::action::Action;
use super::stage::show_verdict;
use super::world::{Toy, World};
use crate::controls::{Button, list, note, paragraph};

/// The examples that the console offers for the playground, each as a title and its SQL.
pub const EXAMPLES: [(&str, &str); 4] = [
    (
        "Who plays with what?",
        "SELECT c.name, t.name AS toy\nFROM sandbox s\nJOIN children c ON c.ninu = s.ninu\n\
         LEFT JOIN toychest t ON t.item = s.item",
    ),
    ("Toys for toddlers", "SELECT name FROM toychest WHERE suitable4age <= 2 ORDER BY name"),
    ("Sort by a secret (refused)", "SELECT name FROM children ORDER BY birthday"),
    ("Empty the sandbox, as a dry run", "-- secss dry-run\nDELETE FROM sandbox"),
];

/// A rule in words, its button's label, and a function that finds an action to try the rule in a
/// given world. The button is disabled while there is none.
type Lesson = (&'static str, &'static str, fn(&World) -> Option<Action>);

const LESSONS: [Lesson; 6] = [
    ("Birthdays are secret. All else is open to read.", "Ask for the birthdays", |_| {
        Some(Action::AskForBirthdays)
    }),
    ("A toy belongs to one child at a time.", "Take a toy from a child", |world| {
        let toy = world.toys.iter().find(|toy| world.holder(toy.item).is_some())?;
        let other = world.children.iter().rfind(|child| child.toy != Some(toy.item))?;
        Some(Action::Give(toy.clone(), other.clone()))
    }),
    ("Anybody may hand out a toy, if the child is old enough.", "Give a baby a big toy", |world| {
        let free = world.toys.iter().filter(|toy| world.holder(toy.item).is_none());
        Some(Action::Give(free.max_by_key(|toy| toy.age)?.clone(), world.children.first()?.clone()))
    }),
    ("Anybody may bring a new toy.", "Bring a drum", |_| {
        Some(Action::Add(Toy { item: 0, name: "drum".into(), image: "drum", age: 3, owner: None }))
    }),
    ("Anybody may let a child into the sandbox.", "Let a child in", |world| {
        let child = world.children.iter().find(|child| child.spot.is_none())?;
        Some(Action::Place(child.clone(), world.free_spot()))
    }),
    ("Anybody may move a child about.", "Move a child", |world| {
        let child = world.children.iter().find(|child| child.spot.is_some())?;
        Some(Action::Place(child.clone(), world.free_spot()))
    }),
];

/// Draws a card for each rule.
#[component]
pub(super) fn Lessons(scene: Scene) -> AnyView {
    let lesson = move |(rule, label, attempt): Lesson| {
        let chosen = move || attempt(&scene.world.read());
        let perform = move |action| scene.perform_then(action, Box::new(|_| show_verdict()));
        let action = move || chosen().into_iter().for_each(perform);
        let disabled = Signal::derive(move || chosen().is_none());
        view! { <li class="card">{paragraph("", rule.into())}<Button label class="small" action disabled /></li> }
    };
    view! {
        <h3>"The six rules"</h3>
        {note("This page enforces none of them. The registry does, by its act.")}
        <ol class="lessons" aria-label="The six rules">{list(LESSONS.map(lesson))}</ol>
    }
    .into_any()
}
