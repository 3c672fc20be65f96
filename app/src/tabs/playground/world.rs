//! Holds the playground's children and toys as the registry last reported them.
//!
//! Takes the reply to [`READ`], and returns a [`World`]. It also tells from an outline whether a
//! registry is the playground at all.

use secss_shared::protocol::outline::Outline;
use secss_shared::{Cell, Reply};

/// The SQL that reads everything that the playground shows: first the children, then the toys.
pub const READ: &str = "SELECT c.ninu, c.name, s.posx, s.posy, s.item
FROM children c LEFT JOIN sandbox s ON s.ninu = c.ninu ORDER BY c.ninu;
SELECT item, name, image, suitable4age, owner FROM toychest ORDER BY item";
/// The tables that the playground needs, each with its columns separated by spaces.
const TABLES: [(&str, &str); 3] = [
    ("children", "ninu name"),
    ("sandbox", "ninu item posx posy"),
    ("toychest", "item name image suitable4age owner"),
];

/// The names of the toy pictures that the client ships.
///
/// Anybody can write to the `image` column, so only these names ever become part of a URL.
/// Otherwise a stranger could choose what every visitor's browser fetches.
pub const PICTURES: [&str; 13] = [
    "parcel",
    "drum",
    "boat",
    "ball",
    "teddy",
    "duck",
    "bucket",
    "spade",
    "blocks",
    "truck",
    "kite",
    "robot",
    "telescope",
];
/// How many pictures of children the client ships.
const PORTRAITS: usize = 8;

/// Everything that the playground shows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct World {
    /// The children, ordered by `ninu`.
    pub children: Vec<Child>,
    /// All toys, ordered by `item`, including those that a child holds.
    pub toys: Vec<Toy>,
}

/// A child, with its row in `sandbox` if it has one.
#[derive(Clone, Debug, PartialEq)]
pub struct Child {
    /// The child's identifier, which is the key of the `children` table.
    pub ninu: String,
    /// The child's name.
    pub name: String,
    /// The URL of the child's portrait.
    pub picture: String,
    /// The child's position in the sandbox, or `None` if the child is on the lawn.
    pub spot: Option<Spot>,
    /// The `item` of the toy that the child holds, if any.
    pub toy: Option<i64>,
}

/// A position in the sandbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spot {
    /// The distance from the left edge, in per cent of the width.
    pub x: i64,
    /// The distance from the top edge, in per cent of the height.
    pub y: i64,
}

/// A row of the `toychest` table.
#[derive(Clone, Debug, PartialEq)]
pub struct Toy {
    /// The toy's number, which is 0 until the registry has assigned one.
    pub item: i64,
    /// The toy's name.
    pub name: String,
    /// The name of the toy's picture, which is one of [`PICTURES`].
    pub image: &'static str,
    /// The youngest age for which the toy is suitable.
    pub age: i64,
    /// The identity of the signer who added the toy, if it has an owner.
    pub owner: Option<String>,
}

impl World {
    /// Parses the reply to [`READ`], skipping malformed rows. Returns `None` unless it has two
    /// results.
    pub fn of(reply: &Reply) -> Option<Self> {
        let [children, toys] = reply.results.as_slice() else { return None };
        let child = |(row, index): (&Vec<Cell>, usize)| {
            let spot = number(row, 2)
                .zip(number(row, 3))
                .map(|(x, y)| Spot { x: x.clamp(0, 100), y: y.clamp(0, 100) });
            let picture = format!("public/children/{}.svg", index % PORTRAITS + 1);
            Some(Child {
                ninu: text(row, 0)?,
                name: text(row, 1)?,
                picture,
                spot,
                toy: number(row, 4),
            })
        };
        let toy = |row: &Vec<Cell>| {
            let image = PICTURES
                .into_iter()
                .find(|known| text(row, 2).as_deref() == Some(known))
                .unwrap_or("parcel");
            Some(Toy {
                item: number(row, 0)?,
                name: text(row, 1)?,
                image,
                age: number(row, 3)?,
                owner: text(row, 4),
            })
        };
        Some(Self {
            children: children.rows.iter().zip(0..).filter_map(child).collect(),
            toys: toys.rows.iter().filter_map(toy).collect(),
        })
    }

    /// Returns the child with this `ninu`, if there is one.
    pub fn child(&self, ninu: &str) -> Option<&Child> {
        self.children.iter().find(|child| child.ninu == ninu)
    }

    /// Returns the toy with this number, if there is one.
    pub fn toy(&self, item: i64) -> Option<&Toy> {
        self.toys.iter().find(|toy| toy.item == item)
    }

    /// Returns the child who holds the toy with this number, if any does.
    pub fn holder(&self, item: i64) -> Option<&Child> {
        self.children.iter().find(|child| child.toy == Some(item))
    }

    /// Returns the toy that `child` holds, if any.
    pub fn toy_of(&self, child: &Child) -> Option<&Toy> {
        self.toy(child.toy?)
    }

    /// Returns a key that changes whenever anything in the child's figure does, its toy included.
    pub fn child_view_key(&self, child: &Child) -> String {
        format!("{child:?}{:?}", self.toy_of(child))
    }

    /// Returns a key that changes whenever the toy or the name of its holder does.
    pub fn toy_view_key(&self, toy: &Toy) -> String {
        format!("{toy:?}{:?}", self.holder(toy.item).map(|child| &child.name))
    }

    /// Returns sentences that say how `later` differs from this world.
    pub fn describe_changes(&self, later: &Self) -> String {
        let mut news = Vec::new();
        for child in &later.children {
            let Some(before) = self.child(&child.ninu) else { continue };
            let change = match (before.spot, child.spot, later.toy_of(child)) {
                (Some(_), None, _) => "has left the sandbox".to_owned(),
                (.., Some(toy)) if before.toy != child.toy => {
                    format!("now has the toy “{}”", toy.name)
                }
                _ if before.toy != child.toy => "has put a toy back".to_owned(),
                (None, Some(_), _) => "has come into the sandbox".to_owned(),
                (old, new, _) if old != new => "has moved".to_owned(),
                _ => continue,
            };
            news.push(format!("{} {change}.", child.name));
        }
        for (one, other, change) in [(later, self, "is new in"), (self, later, "is gone from")] {
            let unmatched = one.toys.iter().filter(|toy| other.toy(toy.item).is_none());
            news.extend(unmatched.map(|toy| format!("The toy “{}” {change} the chest.", toy.name)));
        }
        // Before the first read the world is empty, and everything would count as new.
        if self.children.is_empty() { String::new() } else { news.join(" ") }
    }

    /// Returns the point, on a grid over the sandbox, that is farthest from its nearest child.
    pub fn free_spot(&self) -> Spot {
        let clearance = |spot: &Spot| {
            // The sandbox is wider than it is high, so a step across counts for more.
            let distance = |other: Spot| 3 * (spot.x - other.x).pow(2) + (spot.y - other.y).pow(2);
            self.children.iter().filter_map(|child| child.spot).map(distance).min()
        };
        let grid = (1..10).flat_map(|x| (1..10).map(move |y| Spot { x: x * 10, y: y * 10 }));
        grid.max_by_key(clearance).unwrap_or(Spot { x: 50, y: 50 })
    }
}

/// Returns whether the registry has the playground's name, tables and columns.
pub fn is_playground(outline: &Outline) -> bool {
    let has_table = |(name, fields): (&str, &str)| {
        let table = outline.tables.iter().find(|table| table.name == name);
        table.is_some_and(|table| fields.split(' ').all(|field| table.field(field).is_some()))
    };
    outline.registry.as_deref() == Some("playground") && TABLES.into_iter().all(has_table)
}

/// Returns the URL of a toy's picture. `image` must be one of [`PICTURES`].
pub fn toy_picture(image: &str) -> String {
    format!("public/toys/{image}.svg")
}

fn text(row: &[Cell], index: usize) -> Option<String> {
    row.get(index)?.value.as_str().map(str::to_owned)
}

fn number(row: &[Cell], index: usize) -> Option<i64> {
    row.get(index)?.value.as_i64()
}
