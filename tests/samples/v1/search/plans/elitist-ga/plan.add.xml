<?xml version='1.0' encoding='UTF-8'?>
<additional>
    <tlLogic id="mill" type="static" programID="plan-5f1985" offset="0">
        <phase duration="14" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="1" state="rrrrrrrrrrrr" />
        <phase duration="5" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="1" state="rrrrrrrrrrrr" />
    </tlLogic>
</additional>