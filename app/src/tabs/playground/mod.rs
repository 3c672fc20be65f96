//! Draws the Playground tab, where moving children and toys makes SQL for the act to judge.
//!
//! An action shows in the picture at once, goes to the signing dialog, and is undone unless the
//! registry carries it out. The tab polls the registry for what others have done.
//!
//! - `world` holds the data, and `action` the changes to it.
//! - `stage` draws the scene, `figures` the pieces in it, and `glide` animates them.
//! - `drag`, `menu`, `new_toy` and `lessons` each let the visitor start actions.

mod action;
mod drag;
mod figures;
mod glide;
mod lessons;
mod menu;
mod new_toy;
mod stage;
mod world;

use leptos::prelude::*;
use leptos::task::spawn_local;

pub use lessons::EXAMPLES;
pub use world::is_playground;

use self::action::Action;
use self::drag::{Carried, Drag, Piece};
use self::lessons::Lessons;
use self::menu::Menu;
use self::stage::{Stage, Verdict};
use self::world::World;
use crate::browser::sleep;
use crate::controls::{keyed, live, paragraph};
use crate::outcome::Outcome;
use crate::registry::Registry;
use crate::route::Tab;
use crate::signing::{ReadingConsent, SigningFlow};

/// The pause between two polls for what others have done.
const POLL_PAUSE_MILLISECONDS: i32 = 800;

/// The state that all parts of the playground share.
#[derive(Clone, Copy)]
struct Scene {
    flow: SigningFlow,
    registry: Registry,
    /// The data as the registry last gave it.
    world: RwSignal<World>,
    /// The action that is shown but not yet decided. There is at most one.
    pending: RwSignal<Option<Action>>,
    /// The drag in progress, if any.
    drag: RwSignal<Option<Drag>>,
    /// The piece whose menu is open.
    picked: RwSignal<Option<Piece>>,
    /// The sentence that describes the last action, and how that action ended.
    last: RwSignal<Option<(String, Outcome)>>,
    /// Sentences on what others have just done.
    news: RwSignal<String>,
    /// Why the playground could not be read. It is empty after a successful read.
    error: RwSignal<String>,
}

/// Draws the Playground tab, and starts polling.
#[component]
pub fn Playground() -> AnyView {
    let flow = expect_context();
    let registry = expect_context();
    let scene = Scene {
        flow,
        registry,
        world: RwSignal::default(),
        pending: RwSignal::default(),
        drag: RwSignal::default(),
        picked: RwSignal::default(),
        last: RwSignal::default(),
        news: RwSignal::default(),
        error: RwSignal::default(),
    };
    spawn_local(scene.poll(Tab::Playground.subject()));
    let error = move || Some(scene.error.get()).filter(|reason| !reason.is_empty());
    let error = keyed(error, |reason| {
        view! { <p class="problem" role="alert">"The playground is not up to date. "{reason}</p> }
    });
    let loaded_key = move || (!scene.world.read().children.is_empty()).then(String::new);
    let stage = move |_| view! { <Stage scene /><Verdict scene /><Lessons scene /> };
    let busy = Signal::derive(move || Some(scene.pending.read().is_some().to_string()));
    view! {
        <div class="scene" aria-busy=busy>
            {paragraph("lead", "Drag a child into the sandbox, or a toy onto a child; or press either for its moves. \
                Each move is SQL that you sign, and the act decides.".into())}
            {live(move || (!registry.outline().unsigned_reads).then(|| view! { <ReadingConsent /> }))}
            {error}
            {keyed(loaded_key, stage)}
            <Carried scene />
            <Menu scene />
        </div>
    }
    .into_any()
}

impl Scene {
    /// Performs `action` as [`Self::perform_then`] does, with nothing to run afterwards.
    fn perform(self, action: Action) {
        self.perform_then(action, Box::new(|_| {}));
    }

    /// Shows `action` at once, proposes its SQL for signing, and then shows the real result.
    ///
    /// `then` is told whether the registry carried the action out. While another action is pending,
    /// nothing happens and `then` is not called.
    fn perform_then(self, action: Action, then: Box<dyn FnOnce(bool)>) {
        if self.pending.read_untracked().is_some() {
            return;
        }
        let backend = untrack(|| self.registry.outline()).backend;
        let sql = action.sql(&self.world.read_untracked(), backend);
        let meaning = action.meaning();
        self.pending.set(Some(action.clone()));
        spawn_local(async move {
            let outcome = self.flow.propose(&sql, meaning.clone()).await;
            let is_done = matches!(outcome, Outcome::Done(_));
            // Whatever the registry said, somebody else may have changed the playground meanwhile.
            let fresh =
                if matches!(outcome, Outcome::Cancelled) { None } else { self.read().await };
            glide::gliding(|| {
                match fresh {
                    Some(fresh) => self.world.set(fresh),
                    None if is_done => self.world.update(|world| *world = action.applied_to(world)),
                    None => {}
                }
                self.pending.set(None);
            });
            self.news.set(String::new());
            self.last.set(Some((meaning, outcome)));
            then(is_done);
        });
    }

    /// Polls the registry for ever, skipping the reads while this tab or the whole page is hidden.
    async fn poll(self, subject: Memo<Option<String>>) {
        loop {
            let is_visible = || subject.read().is_some() && !document().hidden();
            if untrack(|| is_visible() && self.flow.can_read()) {
                let changes = self.flow.changes.get_untracked();
                // An answer from before the visitor's own last change would undo it in the picture.
                if let Some(fresh) = self.read().await
                    && changes == self.flow.changes.get_untracked()
                {
                    untrack(|| self.show_update(fresh));
                }
            }
            sleep(POLL_PAUSE_MILLISECONDS).await;
        }
    }

    /// Shows a newly polled world and says what changed, unless the visitor is dragging or adding a
    /// toy.
    fn show_update(self, fresh: World) {
        // A new toy has no number yet, and would be shown twice.
        let is_busy =
            self.drag.read().is_some() || matches!(*self.pending.read(), Some(Action::Add(_)));
        if !is_busy && fresh != *self.world.read() {
            self.news.set(self.shown().describe_changes(&fresh));
            glide::gliding(|| self.world.set(fresh));
        }
    }

    /// Reads the world from the registry. If the request fails, it shows why and returns `None`.
    async fn read(self) -> Option<World> {
        let (world, error) = match self.flow.read(world::READ.to_owned(), None).await {
            Outcome::Done(reply) => (World::of(&reply), String::new()),
            Outcome::Refused(refusal) => (None, refusal.to_string()),
            Outcome::Unanswered(reason) => (None, reason),
            Outcome::Cancelled => (None, String::new()),
        };
        self.error.set(error);
        world
    }

    /// Returns the world as it is drawn, with the pending action applied.
    fn shown(self) -> World {
        let world = self.world.read();
        self.pending
            .read()
            .as_ref()
            .map_or_else(|| world.clone(), |action| action.applied_to(&world))
    }

    /// Returns a signal of whether a drag is in progress that satisfies `predicate`.
    fn dragging(self, predicate: impl Fn(&Drag) -> bool + Send + Sync + 'static) -> Signal<bool> {
        Signal::derive(move || self.drag.read().as_ref().is_some_and(&predicate))
    }
}
