//! Reads and writes the part of the address after the `#`, which says where the visitor is.
//!
//! Browsers send that part to no server, so SQL in a link to the console stays out of their logs.

use js_sys::{decode_uri_component, encode_uri_component};
use leptos::prelude::*;

/// One of the page's tabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tab {
    /// The picture of the demo's children and toys. Only the playground's registry offers it.
    Playground,
    /// The browser and the forms for the registry's tables.
    Tables,
    /// The editor for any SQL.
    Console,
    /// The act in readable form.
    Rules,
    /// The requests that the visitor signed, with their replies.
    Receipts,
    /// The certificates and keys in this browser.
    Identities,
}

/// A place in the client, as the address `#rules/suitableAge` names one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    /// The tab, or `None` if the address names none.
    pub tab: Option<Tab>,
    /// What the tab should show: a table, a rule or the console's SQL. It may be empty.
    pub subject: String,
}

impl Tab {
    /// Every tab, in the order of the header's links.
    pub const ALL: [Self; 6] = [
        Self::Playground,
        Self::Tables,
        Self::Console,
        Self::Rules,
        Self::Receipts,
        Self::Identities,
    ];

    /// Returns the tab's name. In lower case, it is also the tab's address and its CSS class.
    pub fn title(self) -> &'static str {
        match self {
            Self::Playground => "Playground",
            Self::Tables => "Tables",
            Self::Console => "Console",
            Self::Rules => "Rules",
            Self::Receipts => "Receipts",
            Self::Identities => "Identities",
        }
    }

    /// Returns the tab's address, such as `#rules`.
    pub fn link(self) -> String {
        format!("#{}", self.title().to_ascii_lowercase())
    }

    /// Returns the address of `subject` within the tab, with the subject percent-encoded.
    pub fn link_to(self, subject: &str) -> String {
        format!("{}/{}", self.link(), String::from(encode_uri_component(subject)))
    }

    /// Returns a memo of the route's subject, which is `None` while the visitor is on another tab.
    pub fn subject(self) -> Memo<Option<String>> {
        let route = expect_context::<RwSignal<Route>>();
        Memo::new(move |_| {
            let current = route.get();
            (current.tab == Some(self)).then_some(current.subject)
        })
    }
}

impl Route {
    /// Reads the route from the browser's address. A subject that does not decode is taken as it
    /// is.
    pub fn now() -> Self {
        let hash = window().location().hash().unwrap_or_default();
        let (tab_link, subject) = hash.split_once('/').unwrap_or((&hash, ""));
        Self {
            tab: Tab::ALL.into_iter().find(|tab| tab.link() == tab_link),
            subject: decode_uri_component(subject).map_or(subject.to_owned(), String::from),
        }
    }
}
