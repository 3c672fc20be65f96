//! Defines what a visitor can do in the playground.
//!
//! Each [`Action`] gives the SQL to sign, a sentence that describes it, and the change to the
//! picture. None checks the rules, which are left to the act.

use secss_shared::sql::Backend;

use super::world::{Child, Spot, Toy, World};

/// One move in the playground. It holds the child and the toy as they were before the move.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Brings a child into the sandbox, or moves the child within it.
    Place(Child, Spot),
    /// Takes a child out of the sandbox. Any toy that the child holds goes back to the chest.
    TakeOut(Child),
    /// Gives a toy to a child, and brings the child into the sandbox if need be.
    Give(Toy, Child),
    /// Returns a child's toy to the chest.
    GiveBack(Toy, Child),
    /// Adds a new toy to the chest.
    Add(Toy),
    /// Deletes a toy from the chest.
    Remove(Toy),
    /// Asks for the children's birthdays, which the act keeps secret.
    AskForBirthdays,
}

impl Action {
    /// Returns the action's SQL. `world` supplies a free spot for a child who comes in with a toy.
    pub fn sql(&self, world: &World, backend: Backend) -> String {
        let text = |text: &str| backend.text(text);
        match self {
            Self::Place(Child { ninu, spot: None, .. }, Spot { x, y }) => {
                format!("INSERT INTO sandbox (ninu, posx, posy)\nVALUES ({}, {x}, {y})", text(ninu))
            }
            Self::Place(child, Spot { x, y }) => format!(
                "UPDATE sandbox SET posx = {x}, posy = {y}\nWHERE ninu = {}",
                text(&child.ninu)
            ),
            Self::TakeOut(child) => {
                format!("DELETE FROM sandbox\nWHERE ninu = {}", text(&child.ninu))
            }
            Self::Give(toy, Child { ninu, spot: None, .. }) => {
                let Spot { x, y } = world.free_spot();
                format!(
                    "INSERT INTO sandbox (ninu, item, posx, posy)\nVALUES ({}, {}, {x}, {y})",
                    text(ninu),
                    toy.item
                )
            }
            Self::Give(toy, child) => format!(
                "UPDATE sandbox SET item = {}\nWHERE ninu = {}",
                toy.item,
                text(&child.ninu)
            ),
            Self::GiveBack(toy, child) => format!(
                "UPDATE sandbox SET item = NULL\nWHERE ninu = {} AND item = {}",
                text(&child.ninu),
                toy.item
            ),
            Self::Add(toy) => {
                format!(
                    "INSERT INTO toychest (name, image, suitable4age)\nVALUES ({}, {}, {})",
                    text(&toy.name),
                    text(toy.image),
                    toy.age
                )
            }
            Self::AskForBirthdays => "SELECT name, birthday FROM children".to_owned(),
            Self::Remove(toy) => format!("DELETE FROM toychest\nWHERE item = {}", toy.item),
        }
    }

    /// Returns a sentence that describes the action, for the signing dialog and the receipt.
    pub fn meaning(&self) -> String {
        match self {
            Self::Place(Child { name, spot: None, .. }, _) => {
                format!("Bring {name} into the sandbox.")
            }
            Self::Place(child, _) => {
                format!("Move {} to another place in the sandbox.", child.name)
            }
            Self::TakeOut(Child { name, toy: Some(_), .. }) => {
                format!("Take {name} out of the sandbox; the toy goes back to the chest.")
            }
            Self::TakeOut(child) => format!("Take {} out of the sandbox.", child.name),
            Self::Give(toy, Child { name, spot: None, .. }) => {
                format!("Bring {name} into the sandbox with the toy “{}”.", toy.name)
            }
            Self::Give(toy, Child { name, toy: Some(_), .. }) => {
                format!("Give the toy “{}” to {name}, in place of the present one.", toy.name)
            }
            Self::Give(toy, child) => format!("Give the toy “{}” to {}.", toy.name, child.name),
            Self::GiveBack(toy, child) => {
                format!("Put {}’s toy “{}” back in the chest.", child.name, toy.name)
            }
            Self::Add(toy) => format!(
                "Add the toy “{}”, for ages {} and up, to the chest. It will be yours.",
                toy.name, toy.age
            ),
            Self::AskForBirthdays => "Ask for the children’s birthdays.".to_owned(),
            Self::Remove(toy) => format!("Take the toy “{}” out of the chest for good.", toy.name),
        }
    }

    /// Returns the world as it will be if the registry carries the action out.
    pub fn applied_to(&self, before: &World) -> World {
        let mut world = before.clone();
        for current in &mut world.children {
            match self {
                Self::Place(child, spot) if current.ninu == child.ninu => {
                    current.spot = Some(*spot)
                }
                Self::TakeOut(child) if current.ninu == child.ninu => {
                    current.spot = None;
                    current.toy = None;
                }
                Self::Give(toy, child) if current.ninu == child.ninu => {
                    current.spot = current.spot.or_else(|| Some(before.free_spot()));
                    current.toy = Some(toy.item);
                }
                Self::Give(toy, _) | Self::GiveBack(toy, _) if current.toy == Some(toy.item) => {
                    current.toy = None
                }
                _ => {}
            }
        }
        match self {
            Self::Add(toy) => world.toys.push(toy.clone()),
            Self::Remove(toy) => world.toys.retain(|other| other.item != toy.item),
            _ => {}
        }
        world
    }
}
