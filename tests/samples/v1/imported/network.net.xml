<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="0.00,0.00" convBoundary="0.00,0.00,408.58,73.54" origBoundary="0.00,0.00,408.58,73.54" projParameter="!"/>

    <edge id=":3_0" function="internal">
        <lane id=":3_0_0" index="0" disallow="pedestrian" speed="7.23" length="19.73" shape="8.86,11.12 6.22,6.40 6.64,1.73 9.63,-1.60 14.74,-2.29"/>
    </edge>
    <edge id=":3_1" function="internal">
        <lane id=":3_1_0" index="0" disallow="pedestrian" speed="5.47" length="10.52" shape="13.64,4.01 10.13,3.73 8.55,4.44 8.87,6.15 11.12,8.86"/>
    </edge>
    <edge id=":4_0" function="internal">
        <lane id=":4_0_0" index="0" disallow="pedestrian" speed="13.89" length="7.65" shape="330.34,59.53 328.12,59.09 326.59,58.82 325.05,58.62 322.79,58.37"/>
    </edge>
    <edge id=":4_1" function="internal">
        <lane id=":4_1_0" index="0" disallow="pedestrian" speed="13.89" length="7.66" shape="330.34,59.53 322.82,58.12"/>
    </edge>
    <edge id=":4_2" function="internal">
        <lane id=":4_2_0" index="0" disallow="pedestrian" speed="13.89" length="8.98" shape="323.50,51.74 325.89,52.66 327.24,54.03 328.59,55.41 330.97,56.39"/>
    </edge>
    <edge id=":4_3" function="internal">
        <lane id=":4_3_0" index="0" disallow="pedestrian" speed="3.74" length="1.23" shape="323.16,54.93 324.17,55.64"/>
    </edge>
    <edge id=":4_6" function="internal">
        <lane id=":4_6_0" index="0" disallow="pedestrian" speed="3.74" length="3.66" shape="324.17,55.64 324.40,56.85 323.92,57.97 322.79,58.37"/>
    </edge>
    <edge id=":4_4" function="internal">
        <lane id=":4_4_0" index="0" disallow="pedestrian" speed="13.89" length="7.93" shape="323.13,55.19 325.47,55.45 327.07,55.66 328.66,55.93 330.97,56.39"/>
    </edge>
    <edge id=":4_5" function="internal">
        <lane id=":4_5_0" index="0" disallow="pedestrian" speed="9.51" length="44.00" shape="323.13,55.19 306.76,53.63 301.26,53.60 306.61,55.09 322.82,58.12"/>
    </edge>

    <edge id="1-3" from="1" to="3" priority="8" length="50.00">
        <lane id="1-3_0" index="0" disallow="pedestrian" speed="13.89" length="50.00" shape="23.07,25.33 8.86,11.12"/>
    </edge>
    <edge id="1-4" from="1" to="4" priority="2" length="83.33">
        <lane id="1-4_0" index="0" disallow="pedestrian" speed="13.89" length="83.33" shape="26.29,23.53 323.13,55.19"/>
    </edge>
    <edge id="2-4" from="2" to="4" priority="3" length="83.33">
        <lane id="2-4_0" index="0" disallow="pedestrian" speed="13.89" length="83.33" shape="408.27,75.11 330.34,59.53"/>
    </edge>
    <edge id="3-1" from="3" to="1" priority="7" length="50.00">
        <lane id="3-1_0" index="0" disallow="pedestrian" speed="13.89" length="50.00" shape="11.12,8.86 25.33,23.07"/>
    </edge>
    <edge id="3-4" from="3" to="4" priority="6" length="1000.00">
        <lane id="3-4_0" index="0" disallow="pedestrian" speed="13.89" length="1000.00" shape="14.74,-2.29 323.50,51.74"/>
        <lane id="3-4_1" index="1" disallow="pedestrian" speed="13.89" length="1000.00" shape="14.19,0.86 323.16,54.93"/>
    </edge>
    <edge id="4-1" from="4" to="1" priority="1" length="83.33">
        <lane id="4-1_0" index="0" disallow="pedestrian" speed="13.89" length="83.33" shape="322.79,58.37 25.95,26.71"/>
    </edge>
    <edge id="4-2" from="4" to="2" priority="4" length="83.33">
        <lane id="4-2_0" index="0" disallow="pedestrian" speed="13.89" length="83.33" shape="330.97,56.39 408.89,71.97"/>
    </edge>
    <edge id="4-3" from="4" to="3" priority="5" length="1000.00">
        <lane id="4-3_0" index="0" disallow="pedestrian" speed="13.89" length="1000.00" shape="322.82,58.12 13.64,4.01"/>
    </edge>

    <tlLogic id="4" type="actuated" programID="0" offset="0">
        <phase duration="11" state="rrrGrr" minDur="5" maxDur="17"/>
        <phase duration="4"  state="rrryrr"/>
        <phase duration="1"  state="rrrrrr"/>
        <phase duration="33" state="GGGgrr" minDur="5" maxDur="50"/>
        <phase duration="4"  state="yyyyrr"/>
        <phase duration="1"  state="rrrrrr"/>
        <phase duration="31" state="rrrrGG" minDur="5" maxDur="47"/>
        <phase duration="4"  state="rrrryy"/>
        <phase duration="1"  state="rrrrrr"/>
    </tlLogic>

    <junction id="1" type="dead_end" x="25.00" y="25.00" incLanes="4-1_0 3-1_0" intLanes="" shape="25.78,28.30 26.46,21.94 21.94,26.46 23.13,27.56 23.63,27.86 24.18,28.06 24.87,28.19"/>
    <junction id="2" type="dead_end" x="408.58" y="73.54" incLanes="4-2_0" intLanes="" shape="408.58,73.54 409.21,70.40 408.58,73.54" fringe="outer"/>
    <junction id="3" type="priority" x="0.00" y="0.00" incLanes="1-3_0 4-3_0" intLanes=":3_0_0 :3_1_0" shape="7.73,12.25 12.25,7.73 11.12,6.23 11.12,5.78 11.49,5.52 12.24,5.46 13.36,5.59 15.02,-3.87 6.93,-4.80 1.60,-4.29 -0.99,-2.32 -0.84,1.09 2.07,5.95">
        <request index="0" response="00" foes="00" cont="0"/>
        <request index="1" response="00" foes="00" cont="0"/>
    </junction>
    <junction id="4" type="traffic_light" x="326.86" y="57.20" incLanes="2-4_0 3-4_0 3-4_1 1-4_0" intLanes=":4_0_0 :4_1_0 :4_2_0 :4_6_0 :4_4_0 :4_5_0" shape="330.03,61.10 331.28,54.82 328.34,53.39 327.49,52.44 326.63,51.51 325.46,50.70 323.67,50.15 322.62,59.97 325.38,60.27 326.34,60.40 327.30,60.57 328.46,60.79">
        <request index="0" response="000000" foes="001000" cont="0"/>
        <request index="1" response="000000" foes="111000" cont="0"/>
        <request index="2" response="000000" foes="010000" cont="0"/>
        <request index="3" response="000011" foes="010011" cont="1"/>
        <request index="4" response="001110" foes="001110" cont="0"/>
        <request index="5" response="000010" foes="000010" cont="0"/>
    </junction>

    <junction id=":4_6_0" type="internal" x="324.17" y="55.64" incLanes=":4_3_0 2-4_0" intLanes=":4_0_0 :4_1_0 :4_4_0"/>

    <connection from="1-3" to="3-4" fromLane="0" toLane="0" via=":3_0_0" dir="l" state="M"/>
    <connection from="1-4" to="4-2" fromLane="0" toLane="0" via=":4_4_0" tl="4" linkIndex="4" dir="s" state="o"/>
    <connection from="1-4" to="4-3" fromLane="0" toLane="0" via=":4_5_0" tl="4" linkIndex="5" dir="r" state="o"/>
    <connection from="2-4" to="4-1" fromLane="0" toLane="0" via=":4_0_0" tl="4" linkIndex="0" dir="s" state="O"/>
    <connection from="2-4" to="4-3" fromLane="0" toLane="0" via=":4_1_0" tl="4" linkIndex="1" dir="s" state="O"/>
    <connection from="3-4" to="4-2" fromLane="0" toLane="0" via=":4_2_0" tl="4" linkIndex="2" dir="s" state="O"/>
    <connection from="3-4" to="4-1" fromLane="1" toLane="0" via=":4_3_0" tl="4" linkIndex="3" dir="l" state="o"/>
    <connection from="4-3" to="3-1" fromLane="0" toLane="0" via=":3_1_0" dir="r" state="M"/>

    <connection from=":3_0" to="3-4" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":3_1" to="3-1" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":4_0" to="4-1" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":4_1" to="4-3" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":4_2" to="4-2" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":4_3" to="4-1" fromLane="0" toLane="0" via=":4_6_0" dir="l" state="m"/>
    <connection from=":4_6" to="4-1" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":4_4" to="4-2" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":4_5" to="4-3" fromLane="0" toLane="0" dir="r" state="M"/>

</net>
