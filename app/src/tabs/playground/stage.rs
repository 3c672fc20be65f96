//! Draws the lawn, the sandbox and the chest, and below them how the last action ended.

use std::sync::Arc;

use leptos::prelude::*;

use super::action::Action;
use super::new_toy::NewToy;
use super::{Scene, figures};
use crate::controls::{keyed_list, list, live, paragraph};
use crate::outcome::{Outcome, framed, rewrite, verdict};

/// Draws the lawn, the sandbox and the chest with their pieces, and the news of others' moves.
#[component]
pub(super) fn Stage(scene: Scene) -> AnyView {
    let world = Memo::new(move |_| scene.shown());
    // A figure is drawn anew whenever anything about it changes, and only then.
    let children = move |in_sandbox: bool| {
        let keys = move || {
            let world = world.read();
            let children = world.children.iter().filter(|child| child.spot.is_some() == in_sandbox);
            children.map(|child| world.child_view_key(child)).collect()
        };
        let figure =
            move |key: String| {
                let world = world.read();
                let child = world.children.iter().find(|child| world.child_view_key(child) == key);
                list(child.map(|child| {
                    figures::child(scene, child.clone(), world.toy_of(child).cloned())
                }))
            };
        keyed_list(Box::new(keys), Arc::new(figure))
    };
    let toys = move || {
        let world = world.read();
        world.toys.iter().map(|toy| world.toy_view_key(toy)).collect()
    };
    let chest_slot = move |key: String| {
        let world = world.read();
        let toy = world.toys.iter().find(|toy| world.toy_view_key(toy) == key);
        let holder = toy.and_then(|toy| world.holder(toy.item)).map(|child| child.name.clone());
        list(toy.map(|toy| figures::chest_slot(scene, toy.clone(), holder)))
    };
    // An area is highlighted while dropping the dragged piece would do that area's action.
    let is_drop_target =
        |accepts: fn(&Action) -> bool| scene.dragging(move |drag| drag.action.iter().any(accepts));
    let lawn = is_drop_target(|action| matches!(action, Action::TakeOut(_)));
    let sandbox = is_drop_target(|action| matches!(action, Action::Place(..)));
    let chest = is_drop_target(|action| matches!(action, Action::GiveBack(..)));
    view! {
        <div class="stage">
            <section class="lawn" aria-label="Lawn" class:target=lawn>
                <img class="tree" src="public/scene/tree.svg" alt="" />
                {children(false)}
            </section>
            <section class="sandbox" aria-label="Sandbox" class:target=sandbox>
                <div class="sand">{children(true)}</div>
            </section>
            <section class="chest" aria-label="Toy chest" class:target=chest>
                <img class="lid" src="public/scene/chest.svg" alt="" />
                <div class="body"><ul>{keyed_list(Box::new(toys), Arc::new(chest_slot))}</ul><NewToy scene /></div>
            </section>
        </div>
        <p class="note news" role="log">{live(move || scene.news.get())}</p>
    }
    .into_any()
}

/// Draws how the last action ended, and scrolls to it if it failed.
#[component]
pub(super) fn Verdict(scene: Scene) -> AnyView {
    Effect::new(move || {
        if matches!(*scene.last.read(), Some((_, Outcome::Refused(_) | Outcome::Unanswered(_)))) {
            show_verdict();
        }
    });
    let last = move || match scene.last.get()? {
        (meaning, Outcome::Done(reply)) => {
            // A write that changed no row means that somebody else changed the row first.
            let (class, title) = match reply.results.iter().any(|result| result.affected_rows > 0) {
                true => ("verdict done", "Done"),
                false => ("verdict", "Somebody else was quicker"),
            };
            let sentence = paragraph("", format!("{meaning} {}", reply.feedback));
            Some(framed(
                class,
                title,
                (sentence, list(reply.results.iter().map(rewrite))).into_any(),
            ))
        }
        (_, outcome) => Some(verdict(&outcome, true)),
    };
    view! { <div class="last" aria-live="polite">{live(last)}</div> }.into_any()
}

/// Scrolls the last action's verdict into view at the next animation frame.
pub(super) fn show_verdict() {
    let options = web_sys::ScrollIntoViewOptions::new();
    options.set_block(web_sys::ScrollLogicalPosition::Nearest);
    request_animation_frame(move || {
        if let Ok(Some(panel)) = document().query_selector(".scene .last") {
            panel.scroll_into_view_with_scroll_into_view_options(&options);
        }
    });
}
