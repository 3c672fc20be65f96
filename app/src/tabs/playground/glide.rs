//! Animates each piece from its old place to its new one, so that an undone action visibly goes
//! back.
//!
//! A piece that has moved gets the class `gliding` and its old offset as `--from`. The styles do
//! the rest.

use leptos::prelude::*;
use wasm_bindgen::JsCast;
use web_sys::HtmlElement;

use super::drag::centre;
use crate::browser::focus_soon;

/// Runs `change`, and then animates every piece that it has moved. A focused piece keeps the focus.
pub fn gliding(change: impl FnOnce()) {
    let before: Vec<_> = pieces().map(|(name, piece)| (name, centre(&piece))).collect();
    let focused =
        document().active_element().and_then(|element| element.closest("[data-piece]").ok()?);
    change();
    focused.and_then(|piece| piece.get_attribute("data-piece")).into_iter().for_each(focus);
    request_animation_frame(move || {
        for (name, piece) in pieces() {
            let (x, y) = centre(&piece);
            let previous = before.iter().find(|(earlier, _)| *earlier == name);
            let Some((_, (old_x, old_y))) =
                previous.filter(|(_, old)| (old.0 - x).hypot(old.1 - y) > 2.0)
            else {
                continue;
            };
            // A toy in a child's hand moves with the child, and needs no animation of its own.
            if piece.parent_element().is_some_and(|parent| parent.class_list().contains("gliding"))
            {
                continue;
            }
            let _ = HtmlElement::style(&piece)
                .set_property("--from", &format!("{}px {}px", old_x - x, old_y - y));
            let _ = piece.class_list().add_1("gliding");
        }
    });
}

/// Gives the focus to the piece with this name, once it has been drawn anew.
pub fn focus(name: String) {
    focus_soon(move || {
        pieces().find(|(piece_name, _)| *piece_name == name)?.1.query_selector("button").ok()?
    });
}

/// Returns the name and the element of every piece on the page.
fn pieces() -> impl Iterator<Item = (String, HtmlElement)> {
    let list = document().query_selector_all("[data-piece]").ok();
    let nodes = list
        .into_iter()
        .flat_map(|list| (0..list.length()).filter_map(move |index| list.get(index)));
    nodes.filter_map(|node| {
        let piece: HtmlElement = node.dyn_into().ok()?;
        Some((piece.get_attribute("data-piece")?, piece))
    })
}
