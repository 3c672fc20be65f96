//! Lets the visitor drag children and toys, and turns a drop into an action.
//!
//! It uses pointer events, which a mouse, a finger and a pen all send. Positions are in CSS pixels
//! from the top left of the viewport.

use leptos::ev::{self, PointerEvent};
use leptos::prelude::*;
use wasm_bindgen::JsCast;
use web_sys::Element;

use super::Scene;
use super::action::Action;
use super::world::{Spot, World};
use crate::controls::live;

/// How far the pointer must move before a press counts as a drag.
const THRESHOLD_PIXELS: f64 = 6.0;

/// Something that can be dragged, or pressed for its menu.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    /// The child with this `ninu`.
    Child(String),
    /// The toy with this number.
    Toy(i64),
}

/// A press on a piece that has not been released yet.
#[derive(Clone, Debug, PartialEq)]
pub struct Drag {
    /// The piece that is held.
    pub piece: Piece,
    picture: String,
    /// The pointer that holds the piece. Other pointers, such as a second finger, do not move it.
    pointer: i32,
    /// Where the pointer was pressed.
    start: (f64, f64),
    /// The offset from the pointer to the centre of the piece.
    grip: (f64, f64),
    /// Where the pointer is.
    at: (f64, f64),
    /// Whether the pointer has moved far enough for the press to be a drag.
    pub moved: bool,
    /// The action that dropping the piece here would perform, if any.
    pub action: Option<Action>,
}

impl Piece {
    /// Returns the value of the `data-piece` attribute by which the piece's element is found.
    pub fn name(&self) -> String {
        match self {
            Self::Child(ninu) => format!("child {ninu}"),
            Self::Toy(item) => format!("toy {item}"),
        }
    }
}

impl Scene {
    /// Starts a drag of `piece`, if the main button was pressed and no action is pending.
    pub fn pick_up(self, event: &PointerEvent, piece: Piece, picture: String) {
        let held = event.current_target().and_then(|target| target.dyn_into::<Element>().ok());
        let Some(held) = held else { return };
        if event.button() != 0 || self.pending.read_untracked().is_some() {
            return;
        }
        event.prevent_default();
        event.stop_propagation();
        let start = position(event);
        let (x, y) = centre(&held);
        let grip = (x - start.0, y - start.1);
        self.drag.set(Some(Drag {
            piece,
            picture,
            pointer: event.pointer_id(),
            start,
            grip,
            at: start,
            moved: false,
            action: None,
        }));
    }

    /// Returns the drag as `event` moves it, or `None` if that event's pointer holds nothing.
    fn follow(self, event: &PointerEvent) -> Option<Drag> {
        let mut drag =
            self.drag.get_untracked().filter(|drag| drag.pointer == event.pointer_id())?;
        drag.at = position(event);
        drag.moved |=
            (drag.at.0 - drag.start.0).hypot(drag.at.1 - drag.start.1) >= THRESHOLD_PIXELS;
        drag.action = drag.moved.then(|| drag.action_in(&self.world.read_untracked())).flatten();
        Some(drag)
    }
}

/// Follows the pointer over the whole window, and draws the piece that it carries.
#[component]
pub(super) fn Carried(scene: Scene) -> AnyView {
    window_event_listener(ev::pointermove, move |event| {
        if let Some(drag) = scene.follow(&event) {
            scene.drag.set(Some(drag));
        }
    });
    window_event_listener(ev::pointerup, move |event| {
        if let Some(drag) = scene.follow(&event) {
            scene.drag.set(None);
            drag.action.into_iter().for_each(|action| scene.perform(action));
        }
    });
    window_event_listener(ev::pointercancel, move |_| scene.drag.set(None));
    live(move || {
        let Drag { piece, picture, at, grip, .. } = scene.drag.get().filter(|drag| drag.moved)?;
        let class =
            if matches!(piece, Piece::Child(_)) { "carried of-child" } else { "carried of-toy" };
        let left = format!("{}px", at.0 + grip.0);
        let top = format!("{}px", at.1 + grip.1);
        Some(view! { <img class=class src=picture alt="" style:left=left style:top=top /> })
    })
}

impl Drag {
    /// Returns the action that dropping the piece would perform, from the element under the
    /// pointer.
    fn action_in(&self, world: &World) -> Option<Action> {
        let under = document().element_from_point(self.at.0 as f32, self.at.1 as f32)?;
        let within = |selector: &str| under.closest(selector).ok().flatten();
        match &self.piece {
            Piece::Child(ninu) => {
                let child = world.child(ninu)?.clone();
                match within(".sandbox") {
                    Some(sandbox) => {
                        Some(Action::Place(child, self.spot_in(&sandbox.first_element_child()?)))
                    }
                    None => child.spot.is_some().then_some(Action::TakeOut(child)),
                }
            }
            Piece::Toy(item) => {
                let toy = world.toy(*item)?.clone();
                match within("[data-child]")
                    .and_then(|child| world.child(&child.get_attribute("data-child")?))
                {
                    Some(child) => {
                        (child.toy != Some(*item)).then(|| Action::Give(toy, child.clone()))
                    }
                    None => within(".chest")
                        .and(world.holder(*item))
                        .map(|holder| Action::GiveBack(toy, holder.clone())),
                }
            }
        }
    }

    /// Returns the position of the piece's centre within `sand`, clamped to its edges.
    fn spot_in(&self, sand: &Element) -> Spot {
        let area = sand.get_bounding_client_rect();
        let per_cent =
            |offset: f64, length: f64| (offset / length * 100.0).round().clamp(0.0, 100.0) as i64;
        let x = self.at.0 + self.grip.0;
        let y = self.at.1 + self.grip.1;
        Spot {
            x: per_cent(x - area.left(), area.width()),
            y: per_cent(y - area.top(), area.height()),
        }
    }
}

fn position(event: &PointerEvent) -> (f64, f64) {
    (event.client_x().into(), event.client_y().into())
}

/// Returns the centre of an element, in the viewport's coordinates.
pub fn centre(element: &Element) -> (f64, f64) {
    let area = element.get_bounding_client_rect();
    (area.left() + area.width() / 2.0, area.top() + area.height() / 2.0)
}
