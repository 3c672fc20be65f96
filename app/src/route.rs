//! Where the visitor is. It stands after the `#`, which no server sees.

use js_sys::{decode_uri_component, encode_uri_component};
use leptos::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tab {
    Playground,
    Tables,
    Console,
    Rules,
    Receipts,
    Identities,
}

/// As in `#rules/suitableAge`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    pub tab: Option<Tab>,
    /// A table, a rule, or the console's SQL.
    pub subject: String,
}

impl Tab {
    pub const ALL: [Self; 6] = [
        Self::Playground,
        Self::Tables,
        Self::Console,
        Self::Rules,
        Self::Receipts,
        Self::Identities,
    ];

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

    pub fn link(self) -> String {
        format!("#{}", self.title().to_ascii_lowercase())
    }

    pub fn link_to(self, subject: &str) -> String {
        format!("{}/{}", self.link(), String::from(encode_uri_component(subject)))
    }

    /// Whether the visitor is on this tab, and if so at which subject.
    pub fn subject(self) -> Memo<Option<String>> {
        let route = expect_context::<RwSignal<Route>>();
        Memo::new(move |_| {
            let current = route.get();
            (current.tab == Some(self)).then_some(current.subject)
        })
    }
}

impl Route {
    pub fn now() -> Self {
        let hash = window().location().hash().unwrap_or_default();
        let (tab_link, subject) = hash.split_once('/').unwrap_or((&hash, ""));
        Self {
            tab: Tab::ALL.into_iter().find(|tab| tab.link() == tab_link),
            subject: decode_uri_component(subject).map_or(subject.to_owned(), String::from),
        }
    }
}
