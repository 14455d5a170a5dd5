"""The months in each language, with commas between them. Written by scripts/make_month_names.py.

The names are those of Qt 5.15.15, which has them from Unicode's CLDR (Unicode License, © Unicode, Inc.).
"""

MONTH_NAMES_BY_LANGUAGE = """
af: jan januarie, feb februarie, maart mrt, apr april, mei, jun junie, jul julie, aug augustus, sep
  september, okt oktober, nov november, des desember;
am: ጃንዩ ጃንዩወሪ, ፌብሩ ፌብሩወሪ, ማርች, ኤፕሪ ኤፕሪል, ሜይ, ጁን, ጁላይ, ኦገስ ኦገስት, ሴፕቴ ሴፕቴምበር, ኦክቶ ኦክቶበር, ኖቬም ኖቬምበር,
  ዲሴም ዲሴምበር;
ar: جانفي يناير, شباط فبراير فيفري, اذار مارس, ابريل افريل نيسان, ايار ماي مايو, جوان حزيران يونيو,
  تموز جويلية يوليو يوليوز, اب اغسطس اغشت اوت غشت, ايلول سبتمبر شتمبر شتنبر, اكتوبر, نوفمبر نونبر,
  دجمبر دجنبر ديسمبر;
as: জানু জানুৱাৰী, ফেবৰু ফেবৰুৱাৰী, মাৰচ, এপৰিল, মে', জুন, জুলাই, আগ আগষট, ছেপতে ছেপতেমবৰ, অকটো
  অকটোবৰ, নৱে নৱেমবৰ, ডিচে ডিচেমবৰ;
az: yan yanvar јан јанвар, fev fevral фев феврал, mar mart мар март, apr aprel апр апрел, may маи,
  iyn iyun ијн ијун, iyl iyul ијл ијул, avq avqust авг август, sen sentyabr сен сентјабр, okt
  oktyabr окт октјабр, noy noyabr ној нојабр, dek dekabr дек декабр;
be: сту студзень студзеня, лют лютага люты, сак сакавік сакавіка, кра красавік красавіка, маи мая,
  чэр чэрвень чэрвеня, ліп ліпень ліпеня, жні жнівень жніуня, вер верасень верасня, кас кастрычнік
  кастрычніка, ліс лістапад лістапада, сне снежань снежня;
bg: яну януари, фев февруари, март, апр април, маи, юни, юли, авг август, сеп септември, окт
  октомври, ное ноември, дек декември;
bm: zan zanwuye, feb feburuye, mar marisi, awi awirili, mɛ, zuw zuwɛn, zul zuluye, uti, sɛt
  sɛtanburu, ɔku ɔkutɔburu, now nowanburu, des desanburu;
bn: জানু জানুযারী, ফেব ফেবরুযারী, মারচ, এপরিল, মে, জুন, জুলাই, আগসট, সেপটেমবর, অকটোবর, নভেমবর,
  ডিসেমবর;
bo: ཟླ་བ་དང་པ ཟླ་བ་དང་པ་, ཟླ་བ་གཉས་པ ཟླ་བ་གཉས་པ་, ཟླ་བ་གསམ་པ ཟླ་བ་གསམ་པ་, ཟླ་བ་བཞ་པ ཟླ་བ་བཞ་པ་,
  ཟླ་བ་ལྔ་པ ཟླ་བ་ལྔ་པ་, ཟླ་བ་དྲག་པ ཟླ་བ་དྲག་པ་, ཟླ་བ་བདན་པ ཟླ་བ་བདན་པ་, ཟླ་བ་བརྒྱད་པ ཟླ་བ་བརྒྱད་པ་,
  ཟླ་བ་དག་པ ཟླ་བ་དག་པ་, ཟླ་བ་བཅ་པ ཟླ་བ་བཅ་པ་, ཟླ་བ་བཅ་གཅག་པ ཟླ་བ་བཅ་གཅག་པ་, ཟླ་བ་བཅ་གཉས་པ
  ཟླ་བ་བཅ་གཉས་པ་;
br: gen genver, c'hwe c'hwevrer, meur meurzh, ebr ebrel, mae, mezh mezheven, goue gouere, eost, gwen
  gwengolo, here, du, kerzu kzu;
bs: jan januar јан јануар, feb februar феб фебруар, mar mart мар март, apr april апр април, maj мај,
  jun juni јун јуни, jul juli јул јули, aug august ауг аугуст, sep septembar сеп септембар, okt
  oktobar окт октобар, nov novembar нов новембар, dec decembar дец децембар;
ca: gen gener, febr febrer, marc, abr abril d'abr d'abril, maig, juny, jul juliol, ag agost d'ag
  d'agost, set setembre, d'oct d'octubre oct octubre, nov novembre, des desembre;
ce: янв январь, фев февраль, мар март, апр апрель, маи, июн июнь, июл июль, авг август, сен
  сентябрь, окт октябрь, ноя ноябрь, дек декабрь;
cs: led leden ledna, uno unor unora, bre brezen brezna, dub duben dubna, kve kveten kvetna, cerven
  cervna cvn, cervence cervenec cvc, srp srpen srpna, zar zari, rij rijen rijna, lis listopad
  listopadu, pro prosince prosinec;
cy: ion ionawr, chw chwef chwefror, maw mawrth, ebr ebrill, mai, meh mehefin, gor gorff gorffennaf,
  awst, medi, hyd hydref, tach tachwedd, rhag rhagfyr;
da: jan januar, feb februar, mar marts, apr april, maj, jun juni, jul juli, aug august, sep
  september, okt oktober, nov november, dec december;
de: jan janner januar, feb februar, mar marz, apr april, mai, jun juni, jul juli, aug august, sep
  sept september, okt oktober, nov november, dez dezember;
dz: ཟླ་དངཔ་ སྤྱ་ཟླ་དངཔ་, ཟླ་གཉས་པ་ སྤྱ་ཟླ་གཉས་པ་, ཟླ་གསམ་པ་ སྤྱ་ཟླ་གསམ་པ་, ཟླ་བཞ་པ་ སྤྱ་ཟླ་བཞ་པ,
  ཟླ་ལྔ་པ་ སྤྱ་ཟླ་ལྔ་པ་, ཟླ་དྲག་པ སྤྱ་ཟླ་དྲག་པ, ཟླ་བདན་པ་ སྤྱ་ཟླ་བདན་པ་, ཟླ་བརྒྱད་པ་
  སྤྱ་ཟླ་བརྒྱད་པ་, ཟླ་དག་པ་ སྤྱ་ཟླ་དག་པ་, ཟླ་བཅ་པ་ སྤྱ་ཟླ་བཅ་པ་, ཟླ་བཅ་གཅག་པ་ སྤྱ་ཟླ་བཅ་གཅག་པ་,
  ཟླ་བཅ་གཉས་པ་ སྤྱ་ཟླ་བཅ་གཉས་པ་;
ee: dzove dzv, dzd dzodze, ted tedoxe, afɔ afɔfie, dam dama, mas masa, sia siamlɔm, dea deasiamime,
  any anyɔnyɔ, kel kele, ade adeɛmekpɔxe, dzm dzome;
el: ιαν ιανουαριοσ ιανουαριου, φεβ φεβρουαριοσ φεβρουαριου, μαρ μαρτιοσ μαρτιου, απρ απριλιοσ
  απριλιου, μαι μαιοσ μαιου, ιουν ιουνιοσ ιουνιου, ιουλ ιουλιοσ ιουλιου, αυγ αυγουστοσ αυγουστου,
  σεπ σεπτεμβριοσ σεπτεμβριου, οκτ οκτωβριοσ οκτωβριου, νοε νοεμβριοσ νοεμβριου, δεκ δεκεμβριοσ
  δεκεμβριου;
en: jan january, feb february, mar march, apr april, may, jun june, jul july, aug august, sep sept
  september, oct october, nov november, dec december;
eo: jan januaro, feb februaro, mar marto, apr aprilo, maj majo, jun junio, jul julio, aug augusto,
  sep septembro, okt oktobro, nov novembro, dec decembro;
es: ene enero, feb febrero, mar marzo, abr abril, may mayo, jun junio, jul julio, ago agosto, sep
  sept septiembre set setiembre, oct octubre, nov noviembre, dic diciembre;
et: jaan jaanuar, veebr veebruar, marts, apr aprill, mai, juuni, juuli, aug august, sept september,
  okt oktoober, nov november, dets detsember;
eu: urt urtarrila urtarrilak, ots otsaila otsailak, mar martxoa martxoak, api apirila apirilak, mai
  maiatza maiatzak, eka ekaina ekainak, uzt uztaila uztailak, abu abuztua abuztuak, ira iraila
  irailak, urr urria urriak, aza azaroa azaroak, abe abendua abenduak;
fa: جنو جنوری ژانویه, فبروری فوریه, مارس مارچ, اوریل اپریل, مه می, جون ژوين, جول جولای ژويیه, اوت
  اگست, سپتامبر سپتمبر, اکتبر اکتوبر, نوامبر نومبر, دسامبر دسم دسمبر;
ff: sii siilo, col colte, mbo mbooy, see seedto, duu duujal, kor korse, mor morso, juk juko, siilto
  slt, yar yarkomaa, jol jolal, bow bowte;
fi: tammi tammik tammikuu tammikuuta, helmi helmik helmikuu helmikuuta, maalis maalisk maaliskuu
  maaliskuuta, huhti huhtik huhtikuu huhtikuuta, touko toukok toukokuu toukokuuta, kesa kesak
  kesakuu kesakuuta, heina heinak heinakuu heinakuuta, elo elok elokuu elokuuta, syys syysk syyskuu
  syyskuuta, loka lokak lokakuu lokakuuta, marras marrask marraskuu marraskuuta, joulu jouluk
  joulukuu joulukuuta;
fo: jan januar, feb februar, mar mars, apr april, mai, jun juni, jul juli, aug august, sep
  september, okt oktober, nov november, des desember;
fr: jan janv janvier, fev fevr fevrier, mar mars, avr avril, mai, jui juin, juil juill juillet,
  aout, sept septembre, oct octobre, nov novembre, dec decembre;
fy: jan jannewaris, feb febrewaris, maart mrt, apr april, maaie mai, jun juny, jul july, aug
  augustus, sep septimber, okt oktober, nov novimber, des desimber;
ga: ean eanair, feabh feabhra, marta, aib aibrean, beal bealtaine, meith meitheamh, iuil, lun
  lunasa, mfomh, dfomh, samh samhain, noll nollaig;
gd: faoi, gearr, mart, gibl, ceit, ogmh, iuch, luna, sult, damh, samh, dubh;
gl: xan xaneiro, feb febreiro, mar marzo, abr abril, maio, xuno, xul xullo, ago agosto, set
  setembro, out outubro, nov novembro, dec decembro;
gu: જાનયુ જાનયુઆરી, ફેબરુ ફેબરુઆરી, મારચ, એપરિલ, મે, જૂન, જુલાઈ, ઑગસટ, સપટે સપટેમબર, ઑકટો ઑકટોબર,
  નવે નવેમબર, ડિસે ડિસેમબર;
ha: jan janairu, fab faburairu, mar maris, afi afirilu, may mayu, yun yuni, yul yuli, agu agusta,
  sat satumba, okt oktoba, nuw nuwamba, dis disamba;
he: ינואר ינו׳, פברואר פבר׳, מרץ, אפריל אפר׳, מאי, יוני, יולי, אוגוסט אוג׳, ספטמבר ספט׳, אוקטובר
  אוק׳, נובמבר נוב׳, דצמבר דצמ׳;
hi: जनवरी जन॰, फरवरी फर॰, मारच, अपरैल, मई, जून, जुलाई जुल॰, अगसत अग॰, सितंबर सित॰, अकतूबर अकतू॰,
  नवंबर नव॰, दिसंबर दिस॰;
hr: sij sijecanj sijecnja, velj veljaca veljace, ozu ozujak ozujka, tra travanj travnja, svi svibanj
  svibnja, lip lipanj lipnja, srp srpanj srpnja, kol kolovoz kolovoza, ruj rujan rujna, lis listopad
  listopada, stu studeni studenoga, pro prosinac prosinca;
hu: jan januar, febr februar, marc marcius, apr aprilis, maj majus, jun junius, jul julius, aug
  augusztus, szept szeptember, okt oktober, nov november, dec december;
hy: հնվ հունվար հունվարի, փետրվար փետրվարի փտվ, մարտ մարտի մրտ, ապր ապրիլ ապրիլի, մայիս մայիսի մյս,
  հնս հունիս հունիսի, հլս հուլիս հուլիսի, օգոստոս օգոստոսի օգս, սեպ սեպտեմբեր սեպտեմբերի, հոկ
  հոկտեմբեր հոկտեմբերի, նոյ նոյեմբեր նոյեմբերի, դեկ դեկտեմբեր դեկտեմբերի;
ia: jan januario, feb februario, mar martio, apr april, mai maio, jun junio, jul julio, aug augusto,
  sep septembre, oct octobre, nov novembre, dec decembre;
id: jan januari, feb februari, mar maret, apr april, mei, jun juni, jul juli, agu agustus, sep
  september, okt oktober, nov november, des desember;
ig: jen jenuwari, feb februwari, maa maachi, epr epreel, mee, juu juun, jul julai, ogo ogoost, sep
  septemba, okt oktoba, nov novemba, dis disemba;
ii: ꋍꆪ, ꑍꆪ, ꌕꆪ, ꇖꆪ, ꉬꆪ, ꃘꆪ, ꏃꆪ, ꉆꆪ, ꈬꆪ, ꊰꆪ, ꊰꊪꆪ, ꊰꑋꆪ;
is: jan januar, feb februar, mar mars, apr april, mai, jun juni, jul juli, agu agust, sep september,
  okt oktober, nov november, des desember;
it: gen gennaio, feb febbraio, mar marzo, apr aprile, mag maggio, giu giugno, lug luglio, ago
  agosto, set settembre, ott ottobre, nov novembre, dic dicembre;
jv: jan januari, feb februari, mar maret, apr april, mei, jun juni, jul juli, agt agustus, sep
  september, okt oktober, nov november, des desember;
ka: იან იანვარი, თებ თებერვალი, მარ მარტი, აპრ აპრილი, მაი მაისი, ივნ ივნისი, ივლ ივლისი, აგვ
  აგვისტო, სექ სექტემბერი, ოქტ ოქტომბერი, ნოე ნოემბერი, დეკ დეკემბერი;
ki: jen njenuari, wkr, wgt, wkn, wtn, wtd, wmj, wnn, wkd, wik, wmw, dit ndithemba;
kk: қаң қаңтар, ақп ақпан, нау наурыз, сәу сәуір, мам мамыр, мау маусым, шіл шілде, там тамыз, қыр
  қыркүиек, қаз қазан, қар қараша, жел желтоқсан;
kl: jan januaari januaarip, febr februaari februaarip, mar marsi marsip, apr apriili apriilip, maaji
  maajip maj, jun juuni juunip, jul juuli juulip, aggusti aggustip aug, sept septembari septembarip,
  okt oktobari oktobarip, nov novembari novembarip, dec decembari decembarip;
km: មករា, កុមភៈ, មីនា, មេសា, ឧសភា, មិថុនា, កកកដា, សីហា, កញញា, តុលា, វិចឆិកា, ធនូ;
kn: ಜನ ಜನವರಿ, ಫೆಬರ ಫೆಬರವರಿ, ಮಾರಚ, ಏಪರಿ ಏಪರಿಲ, ಮೇ, ಜೂನ, ಜುಲೈ, ಆಗ ಆಗಸಟ, ಸೆಪಟೆಂ ಸೆಪಟೆಂಬರ, ಅಕಟೋ
  ಅಕಟೋಬರ, ನವೆಂ ನವೆಂಬರ, ಡಿಸೆಂ ಡಿಸೆಂಬರ;
ks: جنوری, فروری, مارچ, اپریل, می, جون, جولایی, اگست, ستمبر, اکتوبر, نومبر, دسمبر;
ku: reb rebendan rebendane, res resemi resemiye, ada adar adare, avr avrel avrele, gul gulan gulane,
  pus pusper puspere, tir tirmeh tirmehe, gel gelawej gelaweje, rez rezber rezbere, kew kewcer
  kewcere, ser sermawez sermaweze, ber berfanbar berfanbare;
kw: gen, hwe, meu, ebr, me, met, gor, est, gwn, hed, du, kev;
ky: янв январь, фев февраль, мар март, апр апрель, маи, июн июнь, июл июль, авг август, сен
  сентябрь, окт октябрь, ноя ноябрь, дек декабрь;
lb: jan januar, feb februar, mae maerz, abr abrell, mee, jun juni, jul juli, aug august, sep
  september, okt oktober, nov november, dez dezember;
lg: jan janwaliyo, feb febwaliyo, mar marisi, apu apuli, maa maayi, juu juuni, jul julaayi, agu
  agusito, seb sebuttemba, oki okitobba, nov novemba, des desemba;
ln: yan, fbl, msi, apl, mai, yun, yul, agt, stb, ɔtb, nvb, dsb;
lo: ມັງກອນ, ກມພາ, ມີນາ, ເມສາ, ພຶດສະພາ, ມິຖນາ, ກໍລະກົດ, ສິງຫາ, ກັນຍາ, ຕລາ, ພະຈິກ, ທັນວາ;
lt: saus sausio sausis, vas vasario vasaris, kov kovas kovo, bal balandis balandzio, geg geguze
  geguzes, birz birzelio birzelis, liep liepa liepos, rugp rugpjucio rugpjutis, rugs rugsejis
  rugsejo, spal spalio spalis, lapkr lapkricio lapkritis, gruod gruodis gruodzio;
lu: cio ciongo, lui luishi, lus lusolo, muu muuya, lum lumungulu, luf lufuimi, kab kabalashipu, lush
  lushika, lut lutongolo, lun lungudi, kas kaswekese, cis ciswa;
lv: janv janvaris, febr februaris, marts, apr aprilis, maijs, jun junijs, jul julijs, aug augusts,
  sept septembris, okt oktobris, nov novembris, dec decembris;
mg: jan janoary, feb febroary, mar martsa, apr aprily, mey, jon jona, jol jolay, aog aogositra, sep
  septambra, okt oktobra, nov novambra, des desambra;
mi: kohi kohitatea, hui huitanguru, pou poututerangi, pae paengawhawha, hara haratua, pipi pipiri,
  hongo hongongoi, here hereturikoka, mahu mahuru, nuku, rangi, haki hakihea;
mk: јан јануари, фев февруари, мар март, апр април, мај, јун јуни, јул јули, авг август, септ
  септември, окт октомври, ноем ноември, дек декември;
ml: ജനു ജനുവരി, ഫെബരു ഫെബരുവരി, മാർ മാർചച, ഏപരി ഏപരിൽ, മേയ, ജൂൺ, ജൂലൈ, ഓഗ ഓഗസററ, സെപററം സെപററംബർ,
  ഒകടോ ഒക‌ടോബർ, നവം നവംബർ, ഡിസം ഡിസംബർ;
mr: जाने जानेवारी, फेबरु फेबरुवारी, मारच, एपरि एपरिल, मे, जून, जुलै, ऑग ऑगसट, सपटें सपटेंबर, ऑकटो
  ऑकटोबर, नोवहें नोवहेंबर, डिसें डिसेंबर;
ms: jan januari, feb februari, mac, apr april, mei, jun, jul julai, ogo ogos, sep september, okt
  oktober, nov november, dis disember;
mt: jan jannar, fra frar, mar marzu, apr april, mej mejju, gun gunju, lul lulju, aww awwissu, set
  settembru, ott ottubru, nov novembru, dic dicembru;
my: ဇန ဇနနဝါရီ, ဖေ ဖေဖောဝါရီ, မတ, ဧပြီ, မေ, ဇွန, ဇူ ဇူလိုင, ဩဂုတ, စက စကတငဘာ, အောက အောကတိုဘာ, နို
  နိုဝငဘာ, ဒီ ဒီဇငဘာ;
nb: jan januar, feb februar, mar mars, apr april, mai, jun juni, jul juli, aug august, sep
  september, okt oktober, nov november, des desember;
nd: zib zibandlela, nhlo nhlolanja, mbi mbimbitho, mab mabasa, nkw nkwenkwezi, nhla nhlangula, ntu
  ntulikazi, ncw ncwabakazi, mpan mpandula, mfu mfumfu, lwe lwezi, mpal mpalakazi;
ne: जनवरी, फेबरुअरी, मारच, अपरिल, मे, जुन, जुलाई, अगसट, सेपटेमबर, अकटोबर, नोभेमबर, डिसेमबर;
nl: jan januari, feb februari, maart mrt, apr april, mei, jun juni, jul juli, aug augustus, sep
  september, okt oktober, nov november, dec december;
nn: jan januar, feb februar, mar mars, apr april, mai, jun juni, jul juli, aug august, sep
  september, okt oktober, nov november, des desember;
om: ama amajjii, gur guraandhala, bit bitooteessa, elb elba, caamsa cam, wax waxabajjii, ado
  adooleessa, hag hagayya, ful fuulbana, onk onkololeessa, sad sadaasa, mud muddee;
or: ଜାନୁଆରୀ, ଫେବୃଆରୀ, ମାରଚଚ, ଅପରେଲ, ମଇ, ଜୁନ, ଜୁଲାଇ, ଅଗଷଟ, ସେପଟେମବର, ଅକଟୋବର, ନଭେମବର, ଡିସେମବର;
os: янв январы январь, фев февр февралы февраль, мар март мартъи мартъииы, апр апрелы апрель, маи
  маиы, июны июнь, июлы июль, авг август августы, сен сент сентябры сентябрь, окт октябры октябрь,
  ноя нояб ноябры ноябрь, дек декабры декабрь;
pa: جنوری ਜਨ ਜਨਵਰੀ, فروری ਫਰ ਫਰਵਰੀ, مارچ ਮਾਰਚ, اپریل ਅਪਰੈ ਅਪਰੈਲ, مي ਮਈ, جون ਜੂਨ, جولايی ਜੁਲਾ ਜੁਲਾਈ,
  اگست ਅਗ ਅਗਸਤ, ستمبر ਸਤੰ ਸਤੰਬਰ, اکتوبر ਅਕਤੂ ਅਕਤੂਬਰ, نومبر ਨਵੰ ਨਵੰਬਰ, دسمبر ਦਸੰ ਦਸੰਬਰ;
pl: sty styczen stycznia, lut lutego luty, mar marca marzec, kwi kwiecien kwietnia, maj maja, cze
  czerwca czerwiec, lip lipca lipiec, sie sierpien sierpnia, wrz wrzesien wrzesnia, paz pazdziernik
  pazdziernika, lis listopad listopada, gru grudnia grudzien;
ps: جنوري, فبروري فېبروري, مارچ, اپریل, مۍ, جون, جولای, اګست, سپتمبر سېپتمبر, اکتوبر, نومبر, دسمبر;
pt: jan janeiro, fev fevereiro, mar marco, abr abril, mai maio, jun junho, jul julho, ago agosto,
  set setembro, out outubro, nov novembro, dez dezembro;
qu: ene enero, feb febrero, mar marzo, abr abril, may mayo, jun junio, jul julio, ago agosto, set
  setiembre, oct octubre, nov noviembre, dic diciembre;
rm: schan schaner, favr favrer, mars, avr avrigl d'avrigl, matg, zercl zercladur, fan fanadur, avust
  d'avust, sett settember, d'october oct october, nov november, dec december;
rn: mut nzero, gas ruhuhuma, ntwarante wer, mat ndamukiza, gic rusama, kam ruheshi, mukakaro nya,
  kan nyandagaro, nyakanga nze, gitugutu ukw, munyonyo ugu, kigarama uku;
ro: ian ianuarie, feb februarie, mar martie, apr aprilie, mai, iun iunie, iul iulie, aug august,
  sept septembrie, oct octombrie, noiembrie nov, dec decembrie;
ru: янв январь января, февр февраль февраля, мар март марта, апр апрель апреля, маи мая, июн июнь
  июня, июл июль июля, авг август августа, сент сентябрь сентября, окт октябрь октября, нояб ноябрь
  ноября, дек декабрь декабря;
rw: mut mutarama, gas gashyantare, wer werurwe, mat mata, gic gicuransi, kam kamena, nya nyakanga,
  kan kanama, nze nzeli, ukw ukwakira, ugu ugushyingo, uku ukuboza;
sa: जनवरीमासः, फरवरीमासः, मारचमासः, अपरैलमासः, मई मईमासः, जूनमासः, जुलाईमासः, अगसतमासः, सितंबरमासः,
  अकतूबरमासः, नवंबरमासः, दिसंबरमासः;
sd: جنوري जन जनवरी, فيبروري फर फरवरी, مارچ मारच मारचु, اپريل अपरै अपरैल, ميي मई, جون जून, جولاء जु
  जुला जुलाई, اگسٽ अग अगसत, سيپٽمبر सितं सितंबर, اڪٽوبر अकटू अकटूबर, نومبر नवं नवंबर, ڊسمبر दिसं
  दिसंबर;
se: oddajagemannu oddj, guov guovvamannu, njuk njukcamannu, cuo cuoŋ cuoŋomannu, mies miessemannu,
  geas geassemannu, suoi suoidnemannu, borg borgemannu, cakc cakcamannu, golg golggotmannu, skab
  skabmamannu, juov juovlamannu;
sg: nye nyenye, ful fulundigi, mba mbangu, ngu ngubue, bel belawu, fon fondo, len lengua, kuk
  kukuru, mvu mvuka, ngb ngberere, nab nabanduru, kak kakauka;
si: ජන ජනවාරි, පෙබ පෙබරවාරි, මාර මාරතු, අප‍රෙල, මැයි, ජූනි, ජූලි, අගො අගොසතු, සැප සැපතැමබර, ඔක
  ඔකතොබර, නොවැ නොවැමබර, දෙසැ දෙසැමබර;
sk: jan januar januara, feb februar februara, mar marca marec, apr april aprila, maj maja, jun juna,
  jul jula, aug august augusta, sep september septembra, okt oktober oktobra, nov november novembra,
  dec december decembra;
sl: jan januar, feb februar, mar marec, apr april, maj, jun junij, jul julij, avg avgust, sep
  september, okt oktober, nov november, dec december;
sn: ndi ndira, kuk kukadzi, kur kurume, kub kubvumbi, chivabvu chv, chikumi chk, chg chikunguru, nya
  nyamavhuvhu, gun gunyana, gum gumiguru, mbu mbudzi, zvi zvita;
so: jan jannaayo, feb febraayo, maarso mar, abr abriil, may, jun juun, lul luuliyo, ogost ogs, seb
  sebtembar, okt oktoobar, nof nofembar, desembar dis;
sq: jan janar, shk shkurt, mar mars, pri prill, maj, qer qershor, korr korrik, gush gusht, sht
  shtator, tet tetor, nen nentor, dhj dhjetor;
sr: jan januar јан јануар, feb februar феб фебруар, mar mart мар март, apr april апр април, maj мај,
  jun јун, jul јул, avg avgust авг август, sep sept septembar сеп септ септембар, okt oktobar окт
  октобар, nov novembar нов новембар, dec decembar дец децембар;
su: jan januari, peb pebruari, mar maret, apr april, mei, jun juni, jul juli, ags agustus, sep
  september, okt oktober, nop nopember, des desember;
sv: jan januari, feb februari, mars, apr april, maj, juni, juli, aug augusti, sep september, okt
  oktober, nov november, dec december;
sw: jan januari, feb februari, mac machi, apr aprili, mei, jun juni, jul julai, ago agosti, sep
  septemba, okt oktoba, nov novemba, des desemba;
ta: ஜன ஜனவரி, பிப பிபரவரி, மார மாரச, ஏப ஏபரல, மே, ஜூன, ஜூலை, ஆக ஆகஸட, செப செபடமபர, அக அகடோபர, நவ
  நவமபர, டிச டிசமபர;
te: జన జనవరి, ఫిబర ఫిబరవరి, మారచి, ఏపరి ఏపరిల, మే, జూన, జులె, ఆగ ఆగసటు, సెపటెం సెపటెంబర, అకటో
  అకటోబర, నవం నవంబర, డిసెం డిసెంబర;
tg: янв январ, фев феврал, мар март, апр апрел, маи, июн, июл, авг август, сен сентябр, окт октябр,
  ноя ноябр, дек декабр;
th: มกราคม, กมภาพันธ์, มีนาคม, เมษายน, พฤษภาคม, มิถนายน, กรกฎาคม, สิงหาคม, กันยายน, ตลาคม,
  พฤศจิกายน, ธันวาคม;
ti: ጥሪ, ለካ ለካቲት, መጋ መጋቢት, ሚያ ሚያዝያ, ግን ግንቦት, ሰነ, ሓም ሓምለ, ነሓ ነሓሰ, መስ መስከረም, ጥቅ ጥቅምቲ, ሕዳ ሕዳር, ታሕ ታሕሳስ;
tk: yan yanwar, few fewral, mar mart, apr aprel, may, iyun, iyul, awg awgust, sen sentyabr, okt
  oktyabr, noy noyabr, dek dekabr;
to: san sanuali, fep fepueli, ma'a ma'asi, 'epe 'epeleli, me, sun sune, siu siulai, 'aok 'aokosi,
  sep sepitema, 'oka 'okatopa, nov novema, tis tisema;
tr: oca ocak, sub subat, mar mart, nis nisan, may mayis, haz haziran, tem temmuz, agu agustos, eyl
  eylul, eki ekim, kas kasim, ara aralik;
tt: гыин гыинвар, фев февраль, мар март, апр апрель, маи, июнь, июль, авг август, сент сентябрь, окт
  октябрь, нояб ноябрь, дек декабрь;
ug: يانۋار, فېۋرال, مارت, ياپرېل, ماي, يىيۇن, يىيۇل, ياۋغۇست, سېنتەبىر, يۆكتەبىر, نويابىر, دېكابىر;
uk: січ січень січня, лют лютии лютого, бер березень березня, кві квіт квітень квітня, тра трав
  травень травня, чер черв червень червня, лип липень липня, сер серп серпень серпня, вер вересень
  вересня, жов жовт жовтень жовтня, лис лист листопад листопада, гру груд грудень грудня;
ur: جنوری, فروری, مارچ, اپریل, ميی, جون, جولايی, اگست, ستمبر, اکتوبر, نومبر, دسمبر;
uz: yan yanvar янв январ جنو جنوری, fev fevral фев феврал فبر فبروری, mar mart мар март مار مارچ,
  apr aprel апр апрел اپر اپریل, may маи می, iyn iyun июн جون, iyl iyul июл جول جولای, avg avgust
  авг август اگس اگست, sen sentabr сен сентябр سپت سپتمبر, okt oktabr окт октябр اکت اکتوبر, noy
  noyabr ноя ноябр نوم نومبر, dek dekabr дек декабр دسم دسمبر;
wo: sam samwiyee, few fewriyee, mar mars, awr awril, mee, suw suwe, sul sulet, ut, sat sattumbar,
  okt oktoobar, now nowambar, des desambar;
xh: jan janyuwari, feb februwari, mat matshi, epr epreli, mey meyi, jun juni, jul julayi, aga
  agasti, sep septemba, okt okthoba, nov novemba, dis disemba;
yi: יאנ יאנואר, פעב פעברואר, מערץ, אפר אפריל, מיי, יוני, יולי, אויג אויגוסט, סעפ סעפטעמבער, אקט
  אקטאבער, נאוו נאוועמבער, דעצ דעצעמבער;
yo: se ser sere shɛ shɛr shɛrɛ, er erel erele, er eren erena ɛr ɛrɛn ɛrɛna, ig igb igbe, eb ebi
  ebibi ɛb ɛbi ɛbibi, ok oku okudu, ag age agemo agɛ agɛmɔ, og ogu ogun, ow owe owewe, ow owa owara
  ɔw ɔwa ɔwara, be bel belu, op ope ɔp ɔpɛ;
zh: 一月, 二月, 三月, 四月, 五月, 六月, 七月, 八月, 九月, 十月, 十一月, 十二月;
zu: jan januwari, feb februwari, mas mashi, eph ephreli, mey meyi, jun juni, jul julayi, aga agasti,
  sep septhemba, okt okthoba, nov novemba, dis disemba;
"""
