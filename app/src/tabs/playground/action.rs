//! What a visitor can do, each as SQL, as a sentence, and as a change to the picture.

use secss_shared::sql::Backend;

use super::world::{Child, Spot, Toy, World};

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Brings a child in, or moves it about.
    Place(Child, Spot),
    TakeOut(Child),
    Give(Toy, Child),
    GiveBack(Toy, Child),
    Add(Toy),
    Remove(Toy),
    /// Asks for what the act keeps secret.
    AskForBirthdays,
}

impl Action {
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

    /// The world as it will be if the act agrees.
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
