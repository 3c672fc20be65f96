//! Work that a control has started, and what went wrong with it.

use std::pin::Pin;

use leptos::prelude::*;
use leptos::task::spawn_local;

use super::live;
use crate::browser::regain_focus;
use crate::error::{Error, Result};

#[derive(Clone, Copy)]
pub struct Task {
    pub busy: RwSignal<bool>,
    problem: RwSignal<Option<String>>,
}

impl Task {
    pub fn new() -> Self {
        Self { busy: RwSignal::new(false), problem: RwSignal::new(None) }
    }

    /// The work may outlive its control, so it reads the control's signals before it first waits.
    pub fn run(self, work: impl Future<Output = Result<()>> + 'static) {
        self.run_boxed(Box::pin(work));
    }

    fn run_boxed(self, work: Pin<Box<dyn Future<Output = Result<()>>>>) {
        let focused = document().active_element();
        self.busy.set(true);
        self.report(Ok(()));
        spawn_local(async move {
            self.report(work.await);
            self.busy.try_set(false);
            // The control was disabled meanwhile, or has gone with its form.
            regain_focus(move || {
                let main_button = || document().query_selector("dialog[open] .primary").ok()?;
                focused.filter(|element| element.tag_name() != "BODY").and_then(|element| {
                    if element.is_connected() { Some(element) } else { main_button() }
                })
            });
        });
    }

    pub fn report(self, result: Result<()>) {
        self.problem.try_set(result.err().map(|Error(text)| text));
    }

    pub fn has_failed(self) -> bool {
        self.problem.read().is_some()
    }
}

#[component]
pub fn Problem(task: Task) -> AnyView {
    live(move || {
        task.problem.get().map(|text| view! { <p class="problem" role="alert">{text}</p> })
    })
}
