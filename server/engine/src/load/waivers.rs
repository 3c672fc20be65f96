//! Reads `<Waivers>`, in which the official says why certain warnings are no fault.

use super::xml::{Element, single};
use crate::act::{Concern, Waiver};

/// Returns the act's waivers. Each needs a warning's code, a subject and a reason.
pub(super) fn read(sections: &[Element<'_>]) -> Vec<Waiver> {
    let Some(section) = single(sections, "Waivers") else { return Vec::new() };
    section.attributes([]);
    let waiver = |element: Element<'_>| {
        let [code, about] = element.attributes(["code", "about"]);
        let reason = element.content().collapsed();
        if reason.is_empty() {
            element.fault("A waiver gives its reason as its text. Write one.");
        }
        let concern = element.required(code, "code").and_then(|code| code.keyword(&Concern::CODES));
        let about = element.required(about, "about")?.value;
        Some(Waiver { concern: concern?, about, reason })
    };
    section.children(&["Waive"]).into_iter().filter_map(waiver).collect()
}
