// Run by scripts/test-browser.sh, which sets CHROMIUM and SADDLESIM.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const file = (path) => fileURLToPath(new URL(path, import.meta.url));
const paper = file("../cases/paper.toml");
const oscillating = file("../cases/published-step-oscillates.toml");
const hostile = file("hostile.toml");
const HOSTILE_NAME = `<img src=x onerror='alert("&")'>`;
const HOSTILE_VALUE = "</svg><script>alert(3)</script>";

const COMMANDS = {
  paper: ["run", paper, "--engine", "fast"],
  robots: ["run", file("../../configs/paper-robots.toml"), "--engine", "fast"],
  oscillating: ["run", oscillating, "--engine", "fast"],
  lossy: ["run", paper, "--ticks", "5000", "--set", "network.uplink_loss=0.2", "--set", "network.timeout=20"],
  empty: ["run", paper, "--ticks", "0"],
  [HOSTILE_NAME]: ["run", hostile],
  "hostile robots": ["run", hostile, "--set", "robots.model=khepera3", "--set", "agents.3=", "--set", "problem.constraints.1=sumsq(робот - 机器人) <= 2"],
  regimes: ["sweep", paper, "--vary", "network.round_trip=5,uniform(10, 100),pareto(10, 1.5)", "--seeds", "4"],
  grid: ["sweep", oscillating, "--ticks", "2e4", "--vary", "method.tau=0.01..0.19:4", "--vary", `method.alpha=auto,paper,"${HOSTILE_VALUE}"`],
  comparison: ["compare", file("../../configs/flows.toml"), "--ticks", "500", "--seeds", "6", "--vary", "network.neighbor_delay=0,9", "--regime", "calm:", "--regime", `${HOSTILE_VALUE}:network.uplink_loss=0.2`],
  boundary: ["boundary", oscillating, "--set", "method.alpha=auto", "--ticks", "5e4", "--vary", "method.tau=0.01..0.19"],
  worst: ["worst", oscillating, "--ticks", "2000", "--delays", "1..100", "--budget", "20"],
};

const work = mkdtempSync(join(tmpdir(), "saddlesim-browser-"));
let browser;

before(async () => {
  const saddlesim = (...words) => execFileSync(process.env.SADDLESIM, words, { cwd: work, stdio: "pipe" });
  for (const [name, command] of Object.entries(COMMANDS)) {
    saddlesim(...command, "--out", name);
    saddlesim("report", name, "--svg");
  }
  browser = await chromium.launch({
    executablePath: process.env.CHROMIUM,
    // Chromium will not start as root with its sandbox.
    chromiumSandbox: process.getuid?.() !== 0,
    args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"],
  });
});

after(async () => {
  await browser?.close();
  rmSync(work, { recursive: true });
});

/** Opens a file and runs `check`. Fails on any console message, error, dialog or other request. */
async function visit(path, options, check) {
  const url = pathToFileURL(join(work, path)).href;
  const page = await browser.newPage({ offline: true, ...options });
  const trouble = [];
  page.on("console", (message) => trouble.push(`console: ${message.text()}`));
  page.on("pageerror", (error) => trouble.push(`error: ${error}`));
  page.on("request", (request) => request.isNavigationRequest() || trouble.push(`request: ${request.url()}`));
  page.on("dialog", (dialog) => {
    trouble.push(`dialog: ${dialog.message()}`);
    dialog.dismiss();
  });
  await page.goto(url);
  await check(page);
  await page.close();
  assert.deepEqual(trouble, []);
}

/** In the page: the chart texts that are cut off, smaller than 10 pixels, or faint on their card. */
function illegibleTexts() {
  const luminance = (color) => {
    const linear = color.match(/[\d.]+/g).map((value) => ((value / 255 + 0.055) / 1.055) ** 2.4);
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05;
  };
  const isIllegible = (text) => {
    const [box, frame] = [text, text.ownerSVGElement].map((element) => element.getBoundingClientRect());
    if (box.width === 0) return false;
    const isCut = box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
    const style = getComputedStyle(text);
    const size = parseFloat(style.fontSize) * text.ownerSVGElement.getScreenCTM().a;
    const isOnTile = text.previousElementSibling.tagName === "rect" && text.getAttribute("text-anchor") === "middle";
    const ground = isOnTile ? text.previousElementSibling : text.ownerSVGElement.querySelector("rect");
    const ratio = luminance(style.fill) / luminance(getComputedStyle(ground).fill);
    return isCut || size < 10 || Math.max(ratio, 1 / ratio) < 3;
  };
  return [...document.querySelectorAll("svg text")].filter(isIllegible).map((text) => text.textContent.trim());
}

for (const [index, name] of Object.keys(COMMANDS).entries()) {
  for (const [colorScheme, width] of [["light", 1100], ["dark", 1100], ["light", 380]]) {
    test(`${name} is quiet and legible in ${colorScheme} at ${width} pixels`, () =>
      visit(`${name}/report.html`, { colorScheme, viewport: { width, height: 800 } }, async (page) => {
        if (process.env.SCREENSHOTS) {
          const path = join(process.env.SCREENSHOTS, `${index}-${colorScheme}-${width}.png`);
          await page.screenshot({ path, fullPage: true });
        }
        assert.ok((await page.locator("svg:visible").count()) > 0);
        assert.deepEqual(await page.evaluate(illegibleTexts), []);
        assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width);
        assert.equal(await page.locator("script, img, iframe, [onerror]").count(), 1);
        const ground = await page.evaluate(() => getComputedStyle(document.querySelector("svg rect")).fill);
        assert.equal(ground === "rgb(255, 255, 255)", colorScheme === "light");
      }));
  }

  test(`the SVG files of ${name} are well formed and hold no script`, async () => {
    const charts = readdirSync(join(work, name, "charts"));
    assert.ok(charts.length > 0);
    for (const chart of charts) {
      await visit(`${name}/charts/${chart}`, {}, async (page) => {
        const tags = await page.evaluate(() => [...document.querySelectorAll("*")].map((element) => element.tagName));
        assert.deepEqual(tags.filter((tag) => !/^(svg|title|rect|line|polyline|polygon|circle|text)$/.test(tag)), []);
        assert.deepEqual(await page.evaluate(illegibleTexts), [], chart);
      });
    }
  });
}

const centers = (page, selector) =>
  page.locator(selector).evaluateAll((dots) => dots.map((dot) => [dot.cx.baseVal.value, dot.cy.baseVal.value]));

test("the slider takes the robots from their common start to their rings", () =>
  visit("paper/report.html", {}, async (page) => {
    const [slider, tick] = [page.getByRole("slider"), page.locator("output")];
    const places = async () => new Set((await centers(page, "#paths .agent")).map(String)).size;
    assert.equal(await tick.textContent(), "tick 250,000");
    const rings = await centers(page, '#paths circle[fill="none"]');
    for (const [robot, [x, y]] of (await centers(page, "#paths .agent")).entries()) {
      assert.ok(Math.hypot(x - rings[robot][0], y - rings[robot][1]) < 10, `robot ${robot}`);
    }
    assert.equal(await places(), 8);

    await slider.press("Home");
    assert.equal(await tick.textContent(), "tick 0");
    assert.equal(await places(), 1);
    await slider.press("ArrowRight");
    assert.equal(await tick.textContent(), "tick 1");
    assert.equal(await places(), 8);

    await page.getByRole("button", { name: "Play" }).click();
    await page.waitForFunction(() => document.querySelector("input").valueAsNumber > 3);
  }));

test("the slider drives the robots from their rows to their waypoints, and shows the ranges that they break", () =>
  visit("robots/report.html", {}, async (page) => {
    const card = page.locator("#robots");
    const shapes = (selector, names) =>
      card.locator(selector).evaluateAll((all, names) => all.map((shape) => names.map((name) => +shape.getAttribute(name))), names);
    const scene = async () => {
      const lines = await shapes("line.moving", ["x1", "y1", "x2", "y2", "stroke-width"]);
      const discs = await centers(page, "#robots circle.moving");
      const [bodies, waypoints] = [0, 1].map((kind) => discs.filter((_, index) => index % 2 === kind));
      return { ranges: lines.slice(0, 5), headings: lines.slice(5), bodies, waypoints };
    };
    const broken = (ranges) => ranges.map((line) => line[4] > 30);

    const end = await scene();
    assert.equal(end.bodies.length, 8);
    end.bodies.forEach(([x, y], robot) => assert.ok(Math.hypot(x - end.waypoints[robot][0], y - end.waypoints[robot][1]) < 5));
    // The constraints that are active at the saddle point: x1 with x2, and x1 with x3.
    assert.deepEqual(broken(end.ranges), [true, false, false, true, false]);

    await card.getByRole("slider").press("Home");
    const start = await scene();
    assert.equal(await card.locator("output").textContent(), "0.000 s");
    assert.equal(new Set(start.bodies.map(([, y]) => y)).size, 2);
    assert.ok(start.headings.every(([x1, y1, x2, y2]) => Math.abs(x2 - x1) <= 1 && y2 < y1));
    assert.deepEqual(start.ranges[0].slice(0, 4), [...start.bodies[0], ...start.bodies[1]]);
    assert.ok(!broken(start.ranges).includes(true));
  }));

test("without scripts the charts show and the slider does not", () =>
  visit("paper/report.html", { javaScriptEnabled: false }, async (page) => {
    assert.ok(await page.locator("#paths svg").isVisible());
    assert.ok(await page.locator("input").isHidden());
  }));

test("hostile text is shown as it was written", () =>
  visit(`${HOSTILE_NAME}/report.html`, {}, async (page) => {
    assert.ok((await page.locator(".subject").textContent()).endsWith(HOSTILE_NAME));
    assert.match(await page.locator("#paths").textContent(), /<\/svg>'"]]>&.*机器人/s);
  }));
