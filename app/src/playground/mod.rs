//! The playground: an action shows at once, goes to be signed, and is undone unless the act agrees.

mod action;
mod drag;
mod figures;
mod glide;
mod new_toy;
mod stage;
mod world;

use leptos::prelude::*;
use leptos::task::spawn_local;
use secss_shared::Request;

use self::action::Action;
use self::drag::{Carried, Drag, Piece};
use self::stage::{Stage, Verdict};
use self::world::World;
use crate::signing::{self, Desk, Ending};

#[derive(Clone, Copy)]
struct Scene {
    desk: Desk,
    world: RwSignal<World>,
    /// The action that is shown but not decided yet.
    pending: RwSignal<Option<Action>>,
    drag: RwSignal<Option<Drag>>,
    /// The last action's sentence, and how it ended.
    last: RwSignal<Option<(String, Ending)>>,
    /// Why the playground could not be read.
    trouble: RwSignal<Option<String>>,
}

#[component]
pub fn Playground() -> impl IntoView {
    let scene = Scene {
        desk: expect_context(),
        world: RwSignal::default(),
        pending: RwSignal::default(),
        drag: RwSignal::default(),
        last: RwSignal::default(),
        trouble: RwSignal::default(),
    };
    spawn_local(scene.refresh());
    let trouble = move || {
        let reason = scene.trouble.get()?;
        Some(
            view! { <p class="problem" role="alert">"The playground cannot be shown. " {reason} " " <a href="#console">"Open the console."</a></p> },
        )
    };
    view! {
        <section class="playground" aria-label="Playground" aria-busy=move || scene.pending.read().is_some().to_string()>
            <p class="lead">"Drag a child into the sandbox, or a toy onto a child. Each move is SQL that you sign, and the act decides."</p>
            {trouble}
            <Show when=move || !scene.world.read().children.is_empty()>
                <Stage scene />
                <Verdict scene />
            </Show>
            <Carried scene />
        </section>
    }
}

impl Scene {
    fn perform(self, action: Action) {
        self.perform_then(action, || {});
    }

    fn perform_then(self, action: Action, on_success: impl FnOnce() + 'static) {
        if self.pending.read_untracked().is_some() {
            return;
        }
        let (sql, meaning) = (action.sql(&self.world.read_untracked()), action.meaning());
        self.pending.set(Some(action.clone()));
        spawn_local(async move {
            let ending = self.desk.propose(&sql, meaning.clone()).await;
            if matches!(ending, Ending::Done(_)) {
                self.world.try_update(|world| *world = action.applied_to(world));
                on_success();
            }
            // Whatever the registry said, somebody else may have changed the playground meanwhile.
            let fresh = if matches!(ending, Ending::Cancelled) { None } else { Some(read().await) };
            glide::gliding(|| {
                self.pending.try_set(None);
                fresh.into_iter().for_each(|fresh| self.show(fresh));
            });
            self.last.try_set(Some((meaning, ending)));
        });
    }

    async fn refresh(self) {
        self.show(read().await);
    }

    fn show(self, read: Result<World, String>) {
        self.trouble.try_set(read.as_ref().err().cloned());
        if let Ok(world) = read {
            self.world.try_set(world);
        }
    }

    /// The world with the pending action done.
    fn shown(self) -> World {
        let world = self.world.read();
        self.pending.with(|pending| {
            pending.as_ref().map_or_else(|| world.clone(), |action| action.applied_to(&world))
        })
    }

    /// Tells whether this piece is being carried.
    fn lifts(self, piece: Piece) -> impl Fn() -> bool + Send + Sync + use<> {
        move || {
            self.drag
                .with(|drag| drag.as_ref().is_some_and(|drag| drag.moved && drag.piece == piece))
        }
    }
}

/// Looking needs no signature, since the playground's act allows unsigned reads.
async fn read() -> Result<World, String> {
    match signing::send(Request { sql: world::READ.to_owned(), pkcs7: None, comment: None }).await {
        Ending::Done(reply) => World::of(&reply)
            .ok_or_else(|| "This registry's tables are not the playground's.".to_owned()),
        Ending::Refused(refusal) => Err(refusal.to_string()),
        Ending::Unanswered(reason) => Err(reason),
        Ending::Cancelled => Err(String::new()),
    }
}
