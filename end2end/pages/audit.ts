/** Checks that a screen is accessible. */

import { AxeBuilder } from "@axe-core/playwright";
import { expect, type Page } from "@playwright/test";

/**
 * Expects that axe finds no serious or critical violation on the screen, and that nothing scrolls
 * sideways. `what` names the screen in a failure's message.
 */
export async function audit(page: Page, what: string): Promise<void> {
  const overflow = await page.evaluate(async () => {
    await Promise.allSettled(document.getAnimations().map((each) => each.finished));
    const boxes = [document.documentElement, ...Array.from(document.querySelectorAll("dialog"))];
    return Math.max(...boxes.map((box) => box.scrollWidth - box.clientWidth));
  });
  expect.soft(overflow, `${what}: pixels to scroll sideways`).toBe(0);

  // The page has no frames, so axe needs no second page in which to join their findings.
  const axe = new AxeBuilder({ page }).setLegacyMode().options({ resultTypes: ["violations"] });
  const findings = (await axe.analyze()).violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`));
  expect.soft(findings, what).toEqual([]);
}
