// Starts the page, and connects its controls to the address and to the sections.

let choice = null;

function showSections() {
  showControls();
  showCalculator(choice);
  if (choice.measure in ACTIVITY_MEASURES) showActivity(choice);
  else showHistory(choice);
  showAreas(choice);
  showPostalArea(choice.fsa);
  const scenario = find('[name="scenario"]')?.selectedOptions[0].textContent;
  for (const name of findAll(".scenario-name")) name.textContent = scenario;
}

// Sets the lists and boxes to the current choice. The home type and the scenario each have a list in two sections.
function showControls() {
  for (const control of findAll("main :is(select, input)[name]")) {
    if (control.type === "radio") control.checked = control.value === choice[control.name];
    if (control.type === "checkbox") control.checked = choice[control.name];
    if (control.tagName === "SELECT") control.value = choice[control.name];
  }
}

function openAddress() {
  choice = readAddress();
  fillCalculator(choice);
  fillPostalArea(choice.fsa);
  showSections();
  document.getElementById(choice.view)?.scrollIntoView();
}

function onInput({ target }) {
  if (!target.name) return;
  choice[target.name] = target.type === "checkbox" ? target.checked : target.value;
  if (target.name === "scenario" && isFirstTimeScenario(choice.scenario)) choice.first = true;
  if (target.name === "income" || target.name === "savings") {
    // The example household becomes the reader's own as soon as they change either figure.
    choice.income = calculatorField("income").value;
    choice.savings = calculatorField("savings").value;
  }
  // A full postal code would tell whoever gets the address where the reader lives.
  choice.fsa = choice.fsa.trim().slice(0, 3);
  choice.view = target.closest("section").id;
  if (choice.view === "history" || choice.view === "areas") showSections();
  if (choice.view === "calculator" && !isUnfinished(target)) showCalculator(choice);
  writeAddress(choice);
}

// A number that was left unfinished is an error after all.
function onLeave({ target }) {
  if (target.matches("#calculator input") && isUnfinished(target)) showCalculator(choice);
}

function onClick(event) {
  const { target } = event;
  if (target.matches(".to-document")) {
    event.preventDefault();
    openDocument(target);
  }
  const column = target.closest("#areas thead button")?.parentElement.dataset.column;
  if (!column) return;
  choice.sort = choice.sort === column ? `-${column}` : column;
  choice.view = "areas";
  sortAreas(choice.sort);
  writeAddress(choice);
}

function onAddressChange() {
  // A link to a section replaces the choices in the address, so they are put back.
  const isSectionLink = document.getElementById(location.hash.slice(1)) !== null;
  if (isSectionLink) writeAddress(choice);
  else openAddress();
}

function hideTips(event) {
  const isDismissal = event.type === "keydown" ? event.key === "Escape" : !event.target.closest(".chart");
  if (isDismissal) findAll(".chart").forEach(hideTip);
}

let drawnWidth = innerWidth;
function onResize() {
  if (innerWidth === drawnWidth) return; // A phone's address bar changes only the height.
  drawnWidth = innerWidth;
  if (choice) showSections();
  showNational();
}

if (data.history.series.length) {
  openAddress();
  addEventListener("input", onInput);
  addEventListener("click", onClick);
  addEventListener("focusout", onLeave);
  addEventListener("hashchange", onAddressChange);
}
showNational();
connectPostalAreas();
for (const button of findAll(".svg-download")) button.onclick = () => downloadSvg(button);
addEventListener("keydown", hideTips);
addEventListener("pointerdown", hideTips);
addEventListener("resize", onResize);
