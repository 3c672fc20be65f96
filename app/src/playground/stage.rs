//! The lawn, the sandbox and the chest, and below them how the last action ended.

use leptos::html::Div;
use leptos::prelude::*;

use super::Scene;
use super::action::Action;
use super::figures::{ChildFigure, Shelf};
use super::new_toy::NewToy;
use super::world::{Child, Toy};
use crate::outcome::{Refused, Rewrite, Unanswered};
use crate::signing::Ending;

#[component]
pub fn Stage(scene: Scene) -> impl IntoView {
    let world = Memo::new(move |_| scene.shown());
    // A figure is made anew whenever anything about it changes, and only then.
    let children = move |inside: bool| {
        let world = world.read();
        let with_toy =
            |child: &Child| (child.clone(), child.toy.and_then(|item| world.toy(item)).cloned());
        world
            .children
            .iter()
            .filter(|child| child.spot.is_some() == inside)
            .map(with_toy)
            .collect::<Vec<_>>()
    };
    let figure =
        move |(child, toy): (Child, Option<Toy>)| view! { <ChildFigure scene child toy /> };
    let toys = move || {
        let world = world.read();
        world
            .toys
            .iter()
            .map(|toy| (toy.clone(), world.holder(toy.item).map(|child| child.name.clone())))
            .collect::<Vec<_>>()
    };
    let invites = move |accepts: fn(&Action) -> bool| {
        move || scene.drag.with(|drag| drag.iter().flat_map(|drag| &drag.action).any(accepts))
    };
    view! {
        <div class="stage">
            <section class="lawn" aria-label="Lawn" class:target=invites(|action| matches!(action, Action::TakeOut(_)))>
                <img class="tree" src="public/scene/tree.svg" alt="" />
                <For each=move || children(false) key=|each| format!("{each:?}") children=figure />
            </section>
            <section class="sandbox" aria-label="Sandbox" class:target=invites(|action| matches!(action, Action::Place(..)))>
                <div class="sand"><For each=move || children(true) key=|each| format!("{each:?}") children=figure /></div>
            </section>
            <section class="chest" aria-label="Toy chest" class:target=invites(|action| matches!(action, Action::GiveBack(..)))>
                <img class="lid" src="public/scene/chest.svg" alt="" />
                <div class="body">
                    <ul><For each=toys key=|each| format!("{each:?}") children=move |(toy, holder)| view! { <Shelf scene toy holder /> } /></ul>
                    <NewToy scene />
                </div>
            </section>
        </div>
    }
}

#[component]
pub fn Verdict(scene: Scene) -> impl IntoView {
    let panel = NodeRef::<Div>::new();
    Effect::new(move || {
        if matches!(*scene.last.read(), Some((_, Ending::Refused(_) | Ending::Unanswered(_)))) {
            let options = web_sys::ScrollIntoViewOptions::new();
            options.set_block(web_sys::ScrollLogicalPosition::Nearest);
            request_animation_frame(move || {
                if let Some(panel) = panel.try_get_untracked().flatten() {
                    panel.scroll_into_view_with_scroll_into_view_options(&options);
                }
            });
        }
    });
    let verdict = move || {
        match scene.last.get() {
        None => view! {
            <p class="note hint">"Try giving the telescope to Tomo, or Kofi’s ball to Zala. Birthdays are secret, but the act knows them."</p>
        }
        .into_any(),
        Some((_, Ending::Cancelled)) => view! { <div class="verdict" role="status"><h3>"Cancelled"</h3><p>"Nothing was signed, and nothing changed."</p></div> }.into_any(),
        Some((_, Ending::Refused(refusal))) => view! { <Refused refusal /> }.into_any(),
        Some((_, Ending::Unanswered(reason))) => view! { <Unanswered reason /> }.into_any(),
        Some((meaning, Ending::Done(reply))) => {
            let changed = reply.results.iter().any(|result| result.affected_rows > 0);
            let rewrite = |result: secss_shared::StatementResult| view! { <Rewrite requested=result.requested_sql executed=result.executed_sql /> };
            view! {
                <div class="verdict" class:done=changed role="status">
                    <h3>{if changed { "Done" } else { "Somebody else was quicker" }}</h3>
                    <p>{meaning} " " {reply.feedback}</p>
                    {reply.results.into_iter().map(rewrite).collect_view()}
                </div>
            }
            .into_any()
        }
    }
    };
    view! { <div class="last" node_ref=panel>{verdict}</div> }
}
