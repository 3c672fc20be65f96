//! Runs a control's background work, and shows whether it is busy and why it failed.

use std::pin::Pin;

use leptos::prelude::*;
use leptos::task::spawn_local;

use super::live;
use crate::browser::regain_focus;
use crate::error::{Error, Result};

/// The state of the background work that a control starts.
#[derive(Clone, Copy)]
pub struct Task {
    /// Whether the work is running. Controls disable themselves by it.
    pub busy: RwSignal<bool>,
    /// The message of the last failure, which [`Problem`] shows.
    problem: RwSignal<Option<String>>,
}

impl Task {
    /// Creates a task that is idle and has no error.
    pub fn new() -> Self {
        Self { busy: RwSignal::new(false), problem: RwSignal::new(None) }
    }

    /// Clears the last error, runs `work` in the background, and records how it ends.
    ///
    /// The work may outlive its control, whose signals are then disposed of. So it must read those
    /// signals before it first waits, and afterwards use only their `try_` methods.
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
            // A control loses the focus while it is disabled, so the focus is given back. If the
            // control has gone with its form, the open dialog's main button gets it.
            regain_focus(move || {
                let main_button = || document().query_selector("dialog[open] .primary").ok()?;
                focused.filter(|element| element.tag_name() != "BODY").and_then(|element| {
                    if element.is_connected() { Some(element) } else { main_button() }
                })
            });
        });
    }

    /// Shows the error of `result`, or clears the last error on success. Does nothing if the
    /// control is gone.
    pub fn report(self, result: Result<()>) {
        self.problem.try_set(result.err().map(|Error(text)| text));
    }

    /// Returns whether an error is being shown.
    pub fn has_failed(self) -> bool {
        self.problem.read().is_some()
    }
}

/// Shows the error of `task` as an alert, while there is one.
#[component]
pub fn Problem(task: Task) -> AnyView {
    live(move || {
        task.problem.get().map(|text| view! { <p class="problem" role="alert">{text}</p> })
    })
}
