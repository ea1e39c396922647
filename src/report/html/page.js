// Runs in the browser. The page reads without it; this adds the filter, the copy button and the live refresh.

const ANSWER_TIMEOUT_MS = 10_000;
const COPIED_NOTICE_MS = 2000;

function applyFilter() {
  const filter = document.getElementById("filter");
  if (!filter) return;
  const words = filter.value.toLowerCase().split(/\s+/);
  const rows = [...document.querySelectorAll("#signals tbody tr")];
  for (const row of rows) {
    const name = row.dataset.key.toLowerCase();
    // Outside the name a word must start a word, or "resolved" would also find "unresolved".
    const text = [...row.querySelectorAll("a, .badge, td, small")].map((part) => ` ${part.textContent}`).join("");
    row.hidden = !words.every((word) => name.includes(word) || text.toLowerCase().includes(` ${word}`));
  }
  document.getElementById("no-match").hidden = rows.some((row) => !row.hidden);
}

async function copyText(button) {
  const source = button.closest(".card").querySelector("pre");
  let isCopied = true;
  try {
    await navigator.clipboard.writeText(source.textContent);
  } catch {
    // Plain HTTP from another computer has no clipboard API.
    getSelection().selectAllChildren(source);
    isCopied = document.execCommand("copy");
  }
  button.dataset.notice = "";
  button.textContent = isCopied ? "Copied" : "Press Ctrl+C";
  setTimeout(() => {
    delete button.dataset.notice;
    button.textContent = "Copy";
  }, COPIED_NOTICE_MS);
}

/** Makes `shown` equal to `fresh` by changing only what differs, which keeps focus, selection and scrolling. */
function morph(shown, fresh) {
  if (shown.isEqualNode(fresh) || shown.dataset?.notice !== undefined) return;
  if (shown.nodeType === Node.TEXT_NODE) {
    shown.data = fresh.data;
    return;
  }
  for (const name of shown.getAttributeNames()) if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
  morphChildren(shown, fresh);
}

function morphChildren(shown, fresh) {
  const keyOf = (node) => `${node.nodeName} ${node.id ?? ""} ${node.dataset?.key ?? ""}`;
  const spares = Map.groupBy(shown.childNodes, keyOf);
  const pairs = [...fresh.childNodes].map((node) => [spares.get(keyOf(node))?.shift(), node]);
  for (const node of [...spares.values()].flat()) node.remove();
  let next = shown.firstChild;
  for (const [kept, node] of pairs) {
    if (kept) morph(kept, node);
    if (kept === next) next = next.nextSibling;
    else shown.insertBefore(kept ?? node, next);
  }
}

let lastAnswer = new Date();

async function fetchPage() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS) });
  // A station that asks us to slow down has answered.
  if (response.status === 429) return undefined;
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!page.body.dataset.refreshS) throw new Error("something other than the station answered");
  return page;
}

async function refresh() {
  const notice = document.getElementById("offline");
  try {
    const page = await fetchPage();
    if (!page) return;
    for (const part of ["body > header", "main"]) morph(document.querySelector(part), page.querySelector(part));
    document.title = page.title;
    applyFilter();
    lastAnswer = new Date();
    notice.textContent = "";
  } catch {
    if (notice.textContent) return;
    const since = lastAnswer.toISOString().replace("T", " ").slice(0, 19);
    notice.textContent = `The station is not answering. This is how it stood at ${since} UTC. Still trying.`;
    document.title = `Not answering · ${document.title}`;
  }
}

/** A hidden tab asks for nothing, and catches up as soon as it is shown. */
function keepFresh(intervalMs) {
  let isBusy = false;
  const refreshIfSeen = async () => {
    if (document.hidden || isBusy) return;
    isBusy = true;
    await refresh();
    isBusy = false;
  };
  setInterval(refreshIfSeen, intervalMs);
  document.addEventListener("visibilitychange", refreshIfSeen);
}

document.addEventListener("input", applyFilter);
addEventListener("pageshow", applyFilter);
document.addEventListener("click", ({ target }) => {
  if (target.matches("button.copy")) copyText(target);
});
if (document.body.dataset.refreshS) keepFresh(1000 * document.body.dataset.refreshS);
